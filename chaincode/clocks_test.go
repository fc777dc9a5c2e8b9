package chaincode

import (
	stdcontext "context"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network/embedded" //nolint:depguard // only this package can set an endorser's clock
	"github.com/decstore/decstore/network/fabric"   //nolint:depguard // as above
)

var clockOrgs = []string{"a", "b", "c"}

// consortium is a real ledger on which each organisation's endorser has a clock of its
// own. The embedded ledger has one endorser, with the clock of the last.
type consortium struct {
	t       *testing.T
	config  ledger.Config
	cas     []*pki.CA
	ahead   map[string]*atomic.Int64
	clients map[*caller]*ledger.Client
}

func startConsortium(t *testing.T) *consortium {
	n := &consortium{t: t, ahead: map[string]*atomic.Int64{}, clients: map[*caller]*ledger.Client{}}
	for _, org := range clockOrgs {
		ca, err := pki.OpenCA(t.TempDir(), org)
		must(t, err)
		n.cas = append(n.cas, ca)
		n.ahead[org] = new(atomic.Int64)
	}
	if os.Getenv("DECSTORE_TEST_LEDGER") == "fabric" {
		n.startFabric()
	} else {
		n.startEmbedded()
	}
	return n
}

func (n *consortium) endorser(org string) shim.Chaincode {
	cc, err := newWithClock(func() time.Time { return time.Now().Add(time.Duration(n.ahead[org].Load())) })
	must(n.t, err)
	return cc
}

func (n *consortium) startEmbedded() {
	id, err := n.cas[0].Issue("ledger", pki.Peer, time.Now().Add(time.Hour))
	must(n.t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(n.t, err)
	n.config = ledger.Config{Channel: "clocks", Chaincode: "decstore"}
	orgs := map[string]*x509.Certificate{}
	for _, ca := range n.cas {
		orgs[ca.Org] = ca.Cert
		n.config.Peers = append(n.config.Peers, ledger.Peer{Org: ca.Org, Address: listener.Addr().String(), TLSRoot: string(n.cas[0].CertPEM())})
	}
	l, err := embedded.Open(embedded.Config{Dir: n.t.TempDir(), Channel: "clocks", Name: "decstore", Chaincode: n.endorser("c"), Orgs: orgs, Identity: id})
	must(n.t, err)
	var server errgroup.Group
	server.Go(func() error { return l.Serve(listener) })
	n.t.Cleanup(func() { must(n.t, errors.Join(l.Close(), server.Wait())) })
}

func (n *consortium) startFabric() {
	ctx, stop := stdcontext.WithCancel(stdcontext.Background())
	var servers errgroup.Group
	dir := filepath.Join(n.t.TempDir(), "ledger")
	procs := proc.Group{Dir: dir}
	n.t.Cleanup(func() {
		err := procs.Stop(procs.Running()...)
		stop()
		must(n.t, errors.Join(err, servers.Wait()))
	})
	starting, started := stdcontext.WithTimeout(ctx, 3*time.Minute)
	defer started()
	var err error
	n.config, err = fabric.Start(starting, fabric.Config{
		Dir: dir, CAs: n.cas, Channel: "clocks", Name: "decstore", Procs: procs,
		Chaincode: func(s fabric.Service) error {
			cc := n.endorser(s.Org)
			servers.Go(func() error { return fabric.Serve(ctx, s, cc) })
			return nil
		},
	})
	must(n.t, err)
}

func (n *consortium) setClocks(ahead ...time.Duration) {
	for i, org := range clockOrgs {
		n.ahead[org].Store(int64(ahead[i]))
	}
}

func (n *consortium) as(c *caller) *ledger.Client {
	if n.clients[c] == nil {
		client, err := ledger.Dial(n.config, c.Identity)
		must(n.t, err)
		n.t.Cleanup(func() { _ = client.Close() })
		n.clients[c] = client
	}
	return n.clients[c]
}

// mirror has the real ledger commit each call that the in-memory one simulates.
type mirror struct {
	shim.Chaincode
	world *world
	net   *consortium
}

func (m mirror) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	creator, err := stub.GetCreator()
	must(m.net.t, err)
	function, args := stub.GetFunctionAndParameters()
	for _, c := range m.world.callers {
		if string(c.creator) == string(creator) {
			m.net.commit(c, function, []byte(args[0]))
		}
	}
	return m.Chaincode.Invoke(stub)
}

// commit returns once every organisation's peer has the transaction.
func (n *consortium) commit(c *caller, function string, request []byte) {
	n.t.Helper()
	commit, err := n.as(c).Submit(n.t.Context(), function, request)
	must(n.t, err)
	for _, client := range n.clients {
		for height := uint64(0); height <= commit.Block; time.Sleep(10 * time.Millisecond) {
			height, err = client.Height(n.t.Context())
			must(n.t, err)
		}
	}
}

// mirroredVault returns a vault whose calls are committed on the real ledger too.
func (n *consortium) mirroredVault() *vault {
	w := newWorld(n.t)
	w.cc = mirror{Chaincode: w.cc, world: w, net: n}
	v := &vault{world: w}
	for i, org := range clockOrgs {
		w.ca = n.cas[i]
		w.addNode(org+"1", org, 16)
	}
	v.manager = w.member("manager", "c")
	v.writer = v.manager
	v.space = w.createSpace(v.manager, 1)
	return v
}

func TestEndorsersClocksOnARealLedger(t *testing.T) {
	n := startConsortium(t)
	v := n.mirroredVault()
	ctx := t.Context()
	agenda := func(now time.Time) record.Agenda {
		out, err := ledger.Ask(ctx, n.as(v.manager).Query, record.GetAgenda, record.AgendaQuery{Now: now})
		must(t, err)
		return out
	}
	file := v.on(v.manager, "f")

	t.Log("endorsers whose clocks are a minute apart agree on what is written")
	n.setClocks(-time.Minute, 0, time.Minute)
	v.set(record.KeepingChange{Retain: period(day), KeepDeleted: period(time.Hour)})
	write := record.Write{Path: file.Path, SegmentSize: record.MinSegmentSize, Finish: &record.Finish{Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}}}
	v.do(v.manager, record.Put, record.PutBatch{Claims: []accesstree.Claim{file.Claim}, Writes: []record.Write{write}})
	v.remove("f")
	start := time.Now().Add(2 * time.Minute).UTC().Truncate(time.Second)
	v.do(v.manager, record.Tend, record.Upkeep{Chores: agenda(time.Now()).Chores, At: start})

	t.Log("an organisation whose clock is years ahead cannot have the version purged")
	const years = 10 * 365 * day
	n.setClocks(years, 0, 0)
	early := record.Upkeep{Chores: agenda(time.Now().Add(years)).Chores}
	if len(early.Due) == 0 {
		t.Fatal("no purge is queued")
	}
	if _, err := ledger.Do(ctx, n.as(v.callers["a1"]).Submit, record.Tend, early); !fault.Is(err, fault.Precondition) {
		t.Errorf("the early purge gives %v", err)
	}
	opened, err := ledger.Ask(ctx, n.as(v.manager).Query, record.Open, []record.Opening{{Access: file, Version: 1}})
	must(t, err)
	if r := opened.Files[0].Version.Retention; r == nil || !r.Compliance.Equal(start.Add(day)) {
		t.Errorf("the version is %+v, with the retention %+v", opened.Files[0], r)
	}

	t.Log("nor can it keep the others from recording their own time")
	if _, err := ledger.Do(ctx, n.as(v.manager).Submit, record.SetHold, record.Holding{Access: file, Held: true}); err != nil {
		t.Errorf("a hold gives %v", err)
	}
}
