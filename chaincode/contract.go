// Package chaincode is DecStore's contract on Hyperledger Fabric. It holds the
// directory of members and nodes, the placement tables, file records and one Merkle
// root for each principal. It believes only the caller's identity, the ledger's
// state and proofs that it checks itself.
//
// Every function takes one JSON request, or none, and returns JSON.
package chaincode

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-contract-api-go/v2/contractapi"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/chaincode/internal/turns"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxRequest keeps a transaction well under an orderer's default limit of 10 MiB.
const maxRequest = 3 << 20

// contract's methods are the chaincode's functions. Each only joins a descriptor of
// package record to its handler.
type contract struct {
	contractapi.Contract
	clock state.Clock
}

// New returns the chaincode, ready to be served to a peer.
func New() (shim.Chaincode, error) {
	return newWithClock(time.Now) //nolint:forbidigo // package state lets it only refuse
}

func newWithClock(clock state.Clock) (shim.Chaincode, error) {
	c := &contract{clock: clock}
	c.Name = "decstore"
	cc, err := contractapi.NewChaincode(c)
	if err != nil {
		return nil, err
	}
	return guarded{cc}, nil
}

// Has reports whether the chaincode has a function, with either case of its first letter.
func Has(function string) bool {
	if function == "" {
		return false
	}
	_, ok := reflect.TypeFor[*contract]().MethodByName(strings.ToUpper(function[:1]) + function[1:])
	return ok
}

// guarded keeps one bad call from ending the process that serves all of them.
type guarded struct{ shim.Chaincode }

func (g guarded) Init(shim.ChaincodeStubInterface) *peer.Response { return shim.Success(nil) }

func (g guarded) Invoke(stub shim.ChaincodeStubInterface) (response *peer.Response) {
	defer func() {
		if cause := recover(); cause != nil {
			response = shim.Error(fault.Encode(fault.New(fault.Internal, "the chaincode failed: %v", cause)))
		}
	}()
	response = g.Chaincode.Invoke(stub)
	if message := response.GetMessage(); response.GetStatus() != shim.OK && !strings.HasPrefix(message, "[") {
		// The contract API found no such function, or too few arguments for it.
		response.Message = fault.Encode(fault.New(fault.Invalid, "not a call that the chaincode takes: %.200q", message))
	}
	response.Message = strings.ToValidUTF8(response.GetMessage(), "\uFFFD")
	return response
}

type context = contractapi.TransactionContextInterface

// contended lists the functions that write records which other organisations' calls must
// read, with no right from them. They yield during another organisation's turn.
var contended = []fmt.Stringer{
	record.Enrol, record.ChangeRole, record.RemoveRole, record.CreateSpace, record.UpdateTree, record.RegisterNode,
	record.EnrolNode, record.ResizeNode, record.DrainNode, record.DeclareLost, record.ReportSilent, record.ReportRoom,
	record.ReturnNode, record.OpenCluster, record.ReportUse, record.ReportComplete, record.ReportHot, record.Fence,
	record.Release, record.Rebalance, record.FinishMove, record.CancelMove, record.IndexTrees,
}

// answer runs one function. Through the descriptor, the compiler checks that the handler
// takes and returns the types that callers expect.
func answer[In, Out any](k *contract, ctx context, request string, function record.Function[In, Out], handler func(*state.Tx, In) (Out, error)) (string, error) {
	out, err := run(k, ctx, request, func(t *state.Tx, in In) (Out, error) {
		out, err := handler(t, in)
		if err == nil && slices.Contains(contended, fmt.Stringer(function)) {
			turns.Yield(t)
		}
		return out, err
	})
	if err != nil {
		return "", errors.New(fault.Encode(err))
	}
	return string(out), nil
}

// perform is answer for a function that returns nothing.
func perform[In any](k *contract, ctx context, request string, function record.Function[In, record.None], handler func(*state.Tx, In) error) (string, error) {
	return answer(k, ctx, request, function, func(t *state.Tx, in In) (record.None, error) {
		return record.None{}, handler(t, in)
	})
}

// run decodes the request, and writes the state and the event only if the handler succeeds.
func run[In, Out any](k *contract, ctx context, request string, handler func(*state.Tx, In) (Out, error)) ([]byte, error) {
	if len(request) > maxRequest {
		return nil, fault.New(fault.Invalid, "a request of %d bytes is over the limit of %d", len(request), maxRequest)
	}
	var in In
	if err := json.Unmarshal([]byte(request), &in); err != nil {
		return nil, fault.New(fault.Invalid, "the request is not the expected JSON: %w", err)
	}
	caller, err := callerOf(ctx)
	if err != nil {
		return nil, err
	}
	t := state.Begin(ctx.GetStub(), caller, k.clock)
	out, err := handler(t, in)
	if err == nil {
		err = checkDirect(t, ctx.GetStub())
	}
	if err == nil && t.Changed() && t.Event.Actor == "" {
		t.Event.Actor = members.CallerName(t)
	}
	if t.Err() != nil {
		return nil, t.Err()
	}
	if err != nil {
		return nil, err
	}
	if err := t.Commit(); err != nil {
		return nil, err
	}
	return json.Marshal(out)
}

func callerOf(ctx context) (state.Caller, error) {
	org, err := ctx.GetClientIdentity().GetMSPID()
	if err != nil {
		return state.Caller{}, err
	}
	cert, err := ctx.GetClientIdentity().GetX509Certificate()
	if err != nil || cert == nil {
		return state.Caller{}, fault.New(fault.Denied, "the caller has no X.509 certificate")
	}
	caller := state.Caller{Cert: cert, Org: org, Likely: record.MemberName(cert, org), Subject: cert.Subject.String()}
	_, err = record.OrgOf(caller.Likely)
	return caller, err
}
