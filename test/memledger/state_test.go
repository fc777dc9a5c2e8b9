package memledger

import (
	"fmt"
	"testing"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
)

// reader reads two keys, scans all of few/ and opens a scan of many/.
type reader struct{ shim.Chaincode }

func (reader) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	_, _ = stub.GetMultipleStates("present", "absent")
	_, _ = stub.GetStateByRange("few/", "few/~")
	_, _ = stub.GetStateByRange("many/", "many/~")
	_ = stub.PutState("result", []byte("x"))
	return shim.Success(nil)
}

func TestCommitRefusesWhatAPeerWould(t *testing.T) {
	value := []byte("v")
	start := New()
	start.Apply(map[string][]byte{"present": value, "few/1": value})
	for i := range 2 * scanBatch {
		start.Apply(map[string][]byte{fmt.Sprintf("many/%03d", i): value})
	}
	for _, c := range []struct {
		key   string
		value []byte
		valid bool
	}{
		{"other", value, true},
		{"present", value, false},
		{"present", nil, false},
		{"absent", value, false},
		{"few/1", value, false},
		{"few/1", nil, false},
		{"few/2", value, false},
		{"many/050x", value, false},
		{"many/150x", value, true},
	} {
		state := start.Clone()
		tx := state.Simulate(reader{}, Proposal{})
		state.Apply(map[string][]byte{c.key: c.value})
		err := state.Commit(tx)
		written := state.Values["result"] != nil
		if (err == nil) != c.valid || written != c.valid {
			t.Errorf("after %s becomes %q, the commit gives %v and writes: %t", c.key, c.value, err, written)
		}
	}
}
