package nodeapi

import (
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

// counted is a node that answers probes, and counts what reaches it.
type counted struct {
	record.Node
	connections, requests atomic.Int64
}

func newIdentity(t *testing.T) *pki.Identity {
	t.Helper()
	ca, err := pki.OpenCA(t.TempDir(), "org1")
	if err != nil {
		t.Fatal(err)
	}
	id, err := ca.Issue("node1", pki.Client, time.Now().Add(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func startCounted(t *testing.T) *counted {
	t.Helper()
	id := newIdentity(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	n := &counted{Node: record.Node{ID: "node1", Org: "org1", Address: listener.Addr().String(), Cert: record.CertificateOf(id.Cert)}}
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			n.requests.Add(1)
			_, _ = io.WriteString(w, "{}")
		}),
		ConnState: func(_ net.Conn, state http.ConnState) {
			if state == http.StateNew {
				n.connections.Add(1)
			}
		},
	}
	go func() { _ = server.Serve(Secure(listener, id)) }()
	t.Cleanup(func() { _ = server.Close() })
	return n
}

// pingAfterGuess calls the node that the ledger describes, after connecting to the one guessed.
func pingAfterGuess(t *testing.T, guessed, recorded record.Node) (*Client, error) {
	t.Helper()
	table := NewTable(record.NodeTable{Nodes: []record.NodeRow{{Node: recorded}}})
	table.at = time.Now().Add(time.Hour) // so that it is never read again
	directory := NewDirectory(nil)
	directory.known.Store(table)
	c := NewClient(directory, "user@org1", newIdentity(t))
	t.Cleanup(c.Close)
	c.Foresee(t.Context(), []record.Node{guessed, guessed})
	_, err := c.Ping(t.Context(), recorded.ID)
	return c, err
}

func TestARightGuessIsTheConnectionThatIsUsed(t *testing.T) {
	node := startCounted(t)
	c, err := pingAfterGuess(t, node.Node, node.Node)
	if err != nil || node.connections.Load() != 1 || node.requests.Load() != 1 {
		t.Errorf("%d connections carried %d requests: %v", node.connections.Load(), node.requests.Load(), err)
	}
	if called := c.Called(); len(called) != 1 || !SameNode(called[0], node.Node) {
		t.Errorf("it has called %+v", called)
	}
}

func TestAGuessThatTheLedgerContradictsGetsNoRequest(t *testing.T) {
	former, present := startCounted(t), startCounted(t)
	if _, err := pingAfterGuess(t, former.Node, present.Node); err != nil || present.requests.Load() != 1 {
		t.Errorf("a node that has moved got %d requests: %v", present.requests.Load(), err)
	}
	renewed := former.Node
	renewed.Cert = present.Cert
	if _, err := pingAfterGuess(t, former.Node, renewed); !fault.Is(err, fault.Unavailable) {
		t.Errorf("a node with a key that has been replaced gives %v", err)
	}
	if former.requests.Load() != 0 {
		t.Errorf("the former node got %d requests", former.requests.Load())
	}
}
