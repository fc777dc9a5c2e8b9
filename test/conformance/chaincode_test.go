package conformance

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/pkg/cid"
	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/fault"
)

// op is one step of a script: the name of a step, then its arguments.
type op []string

// scripted is a chaincode whose one argument is a JSON list of ops. It answers
// with a JSON list of what they read.
type scripted struct{}

func (scripted) Init(shim.ChaincodeStubInterface) *peer.Response { return shim.Success(nil) }

func (scripted) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	fn, args := stub.GetFunctionAndParameters()
	var ops []op
	if fn != "run" || len(args) != 1 || json.Unmarshal([]byte(args[0]), &ops) != nil {
		return shim.Error("usage: run SCRIPT")
	}
	r := &run{stub: stub}
	for _, o := range ops {
		if err := r.step(o[0], o[1:]); err != nil {
			return shim.Error(fault.Encode(err))
		}
	}
	answer, err := json.Marshal(r.out)
	if err != nil {
		return shim.Error(err.Error())
	}
	return shim.Success(answer)
}

type run struct {
	stub shim.ChaincodeStubInterface
	out  []string
}

const absent = "<nil>"

func number(text string) int {
	n, _ := strconv.Atoi(text) // anything else counts as 0
	return n
}

func numbered(prefix string, i int) string { return fmt.Sprintf("%s%06d", prefix, i) }

func (r *run) step(name string, a []string) error {
	switch name {
	case "get": // KEY
		value, err := r.stub.GetState(a[0])
		r.show(value)
		return err
	case "getmany": // KEY...
		values, err := r.stub.GetMultipleStates(a...)
		r.show(values...)
		return err
	case "put": // KEY VALUE
		return r.stub.PutState(a[0], []byte(a[1]))
	case "pad": // KEY BYTES
		return r.stub.PutState(a[0], []byte(strings.Repeat("x", number(a[1]))))
	case "del": // KEY
		return r.stub.DelState(a[0])
	case "add": // KEY: adds one, and shows the sum
		value, err := r.stub.GetState(a[0])
		value = []byte(strconv.Itoa(number(string(value)) + 1))
		r.show(value)
		return errors.Join(err, r.stub.PutState(a[0], value))
	case "fill": // PREFIX FROM TO
		return r.fill(a[0], number(a[1]), number(a[2]))
	case "batch":
		r.stub.StartWriteBatch()
		return nil
	case "scan", "count", "peek": // START END, and for peek how many results to take
		return r.scan(name, a)
	case "page": // START END SIZE BOOKMARK: shows the keys, then the next bookmark
		return r.page(a)
	case "event": // NAME PAYLOAD
		return r.stub.SetEvent(a[0], []byte(a[1]))
	case "caller":
		return r.caller()
	default: // KIND MESSAGE
		return fault.New(fault.Kind(name), "%s", a[0])
	}
}

func (r *run) show(values ...[]byte) {
	for _, value := range values {
		if value == nil {
			value = []byte(absent)
		}
		r.out = append(r.out, string(value))
	}
}

func (r *run) fill(prefix string, from, to int) error {
	r.stub.StartWriteBatch()
	for i := from; i < to; i++ {
		if err := r.stub.PutState(numbered(prefix, i), []byte("v")); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) scan(mode string, a []string) error {
	it, err := r.stub.GetStateByRange(a[0], a[1])
	if err != nil {
		return err
	}
	n := 0
	for ; it.HasNext() && (mode != "peek" || n < number(a[2])); n++ {
		kv, err := it.Next()
		if err != nil {
			return err
		}
		if mode == "scan" {
			r.out = append(r.out, kv.GetKey()+"="+string(kv.GetValue()))
		}
	}
	if mode == "count" {
		r.out = append(r.out, strconv.Itoa(n))
	}
	return it.Close()
}

func (r *run) page(a []string) error {
	it, meta, err := r.stub.GetStateByRangeWithPagination(a[0], a[1], int32(number(a[2])), a[3])
	if err != nil {
		return err
	}
	for range meta.GetFetchedRecordsCount() {
		kv, err := it.Next()
		if err != nil {
			return err
		}
		r.out = append(r.out, kv.GetKey())
	}
	if it.HasNext() {
		return errors.New("the page has more results than it says")
	}
	r.out = append(r.out, meta.GetBookmark())
	return it.Close()
}

// caller shows the organisation, name, transaction id and time of the call.
func (r *run) caller() error {
	org, err1 := cid.GetMSPID(r.stub)
	cert, err2 := cid.GetX509Certificate(r.stub)
	at, err3 := r.stub.GetTxTimestamp()
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	r.out = append(r.out, org, cert.Subject.CommonName, r.stub.GetTxID(), strconv.FormatInt(at.GetSeconds(), 10))
	return nil
}
