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
	"reflect"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-contract-api-go/v2/contractapi"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/fault"
)

// maxRequest keeps a transaction well under an orderer's default limit of 10 MiB.
const maxRequest = 3 << 20

// New returns the chaincode, ready to be served to a peer.
func New() (shim.Chaincode, error) {
	c := new(contract)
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

// none stands for an absent request or answer.
type none struct{}

// answer runs one function: it decodes the request, and writes the state and the
// event only if the function succeeds.
func answer[In, Out any](ctx context, request string, fn func(*tx, In) (Out, error)) (string, error) {
	out, err := run(ctx, request, fn)
	if err != nil {
		return "", errors.New(fault.Encode(err))
	}
	return string(out), nil
}

func run[In, Out any](ctx context, request string, fn func(*tx, In) (Out, error)) ([]byte, error) {
	if len(request) > maxRequest {
		return nil, fault.New(fault.Invalid, "a request of %d bytes is over the limit of %d", len(request), maxRequest)
	}
	var in In
	if err := json.Unmarshal([]byte(request), &in); err != nil {
		return nil, fault.New(fault.Invalid, "the request is not the expected JSON: %w", err)
	}
	t, err := begin(ctx)
	if err != nil {
		return nil, err
	}
	out, err := fn(t, in)
	if t.err != nil {
		return nil, t.err
	}
	if err != nil {
		return nil, err
	}
	if err := t.commit(); err != nil {
		return nil, err
	}
	return json.Marshal(out)
}

// perform is answer for a function that returns nothing.
func perform[In any](ctx context, request string, fn func(*tx, In) error) (string, error) {
	return answer(ctx, request, func(t *tx, in In) (none, error) { return none{}, fn(t, in) })
}

func checkBatch(n, limit int) error {
	if n > limit {
		return fault.New(fault.Invalid, "%d items in one request are over the limit of %d", n, limit)
	}
	return nil
}
