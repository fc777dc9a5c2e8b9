package embedded

import (
	"crypto/x509"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantFault(t testing.TB, err error, kind fault.Kind, words string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v (%s), want %s with %q", err, fault.KindOf(err), kind, words)
	}
}

// appender is a chaincode with "get KEY", "history KEY", and "append KEY TEXT...",
// which takes any number of pairs.
type appender struct{}

func (appender) Init(shim.ChaincodeStubInterface) *peer.Response { return shim.Success(nil) }

func (appender) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	var value []byte
	var err error
	switch fn, args := stub.GetFunctionAndParameters(); fn {
	case "get":
		value, err = stub.GetState(args[0])
	case "history":
		_, err = stub.GetHistoryForKey(args[0])
	default:
		err = stub.SetEvent("appended", []byte(args[1]))
		for ; len(args) > 0 && err == nil; args = args[2:] {
			if value, err = stub.GetState(args[0]); err == nil {
				err = stub.PutState(args[0], append(value, args[1]...))
			}
		}
	}
	if err != nil {
		return shim.Error(fault.Encode(err))
	}
	return shim.Success(value)
}

// rig is a ledger with a client, whose address survives restarts.
type rig struct {
	t       testing.TB
	ca      *pki.CA
	cfg     Config
	address string
	ledger  *Ledger
	client  *ledger.Client
}

func newRig(t testing.TB) *rig {
	ca, err := pki.OpenCA(t.TempDir(), "org1")
	must(t, err)
	r := &rig{t: t, ca: ca, address: "127.0.0.1:0"}
	r.cfg = Config{
		Dir: t.TempDir(), Channel: "test", Name: "appender", Chaincode: appender{},
		Orgs: map[string]*x509.Certificate{"org1": ca.Cert}, Identity: r.issue("ledger", pki.Peer),
	}
	r.start()
	r.redial()
	return r
}

func (r *rig) issue(name string, role pki.Role) *pki.Identity {
	id, err := r.ca.Issue(name, role, time.Now().Add(time.Hour))
	must(r.t, err)
	return id
}

func (r *rig) start() {
	r.t.Helper()
	l, err := Open(r.cfg)
	must(r.t, err)
	listener, err := net.Listen("tcp", r.address)
	must(r.t, err)
	r.ledger, r.address = l, listener.Addr().String()
	served := make(chan error)
	go func() { served <- l.Serve(listener) }()
	r.t.Cleanup(func() {
		must(r.t, l.Close())
		must(r.t, <-served)
	})
}

// redial replaces the client with one that has seen nothing.
func (r *rig) redial() {
	peers := []ledger.Peer{{Org: "org1", Address: r.address, TLSRoot: string(r.ca.CertPEM())}}
	c, err := ledger.Dial(ledger.Config{Channel: r.cfg.Channel, Chaincode: r.cfg.Name, Peers: peers}, r.issue("user1", pki.Client))
	must(r.t, err)
	r.t.Cleanup(func() { must(r.t, c.Close()) })
	r.client = c
}

func (r *rig) append(key, text string) ledger.Commit {
	r.t.Helper()
	commit, err := r.client.Submit(r.t.Context(), "append", []byte(key), []byte(text))
	must(r.t, err)
	return commit
}

func (r *rig) want(key, want string) {
	r.t.Helper()
	got, err := r.client.Query(r.t.Context(), "get", []byte(key))
	must(r.t, err)
	if string(got) != want {
		r.t.Fatalf("%s is %q, want %q", key, got, want)
	}
}

func (r *rig) read(name string) []byte {
	data, err := os.ReadFile(filepath.Join(r.cfg.Dir, name))
	must(r.t, err)
	return data
}

// restore stops the ledger and points it at a new folder with these files, as a
// crash or a fault would leave them. An empty index is as good as none.
func (r *rig) restore(blocks, index []byte) {
	must(r.t, r.ledger.Close())
	r.cfg.Dir, r.address = r.t.TempDir(), "127.0.0.1:0"
	must(r.t, os.WriteFile(filepath.Join(r.cfg.Dir, "blocks"), blocks, 0o600))
	must(r.t, os.WriteFile(filepath.Join(r.cfg.Dir, "index.db"), index, 0o600))
}
