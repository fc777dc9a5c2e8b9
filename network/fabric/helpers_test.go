package fabric

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v (%s), want one line of kind %s with %q", err, fault.KindOf(err), kind, words)
	}
}

func newCA(t testing.TB, org string) *pki.CA {
	t.Helper()
	ca, err := pki.OpenCA(t.TempDir(), org)
	must(t, err)
	return ca
}

// keyValue is a chaincode with two functions: put KEY VALUE, and get KEY.
type keyValue struct{}

func (keyValue) Init(shim.ChaincodeStubInterface) *peer.Response { return shim.Success(nil) }

func (keyValue) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	var values [][]byte
	var err error
	switch function, args := stub.GetFunctionAndParameters(); function {
	case "put":
		stub.StartWriteBatch()
		err = errors.Join(stub.PutState(args[0], []byte(args[1])), stub.SetEvent("put", []byte(args[0])))
	case "get":
		values, err = stub.GetMultipleStates(args...)
	default:
		return shim.Error("no such function")
	}
	if err != nil {
		return shim.Error(err.Error())
	}
	return shim.Success(bytes.Join(values, nil))
}
