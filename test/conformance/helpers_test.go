package conformance

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal(t testing.TB, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %.200q, want %.200q", got, want)
	}
}

func wantFault(t testing.TB, err error, kind fault.Kind, words string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got %v (%s), want one line of kind %s with %q", err, fault.KindOf(err), kind, words)
	}
}

// wantStatus checks a gateway's error: its code, and words in its details, or
// in its message if it has none.
func wantStatus(t testing.TB, err error, code codes.Code, words string) {
	t.Helper()
	st := status.Convert(err)
	text := st.Message()
	for _, detail := range st.Details() {
		text = detail.(*gateway.ErrorDetail).GetMessage()
	}
	if st.Code() != code || !strings.Contains(text, words) {
		t.Fatalf("got %s %q (%v), want %s with %q", st.Code(), text, err, code, words)
	}
}

func unpack[M any, P interface {
	*M
	proto.Message
}](t testing.TB, data []byte) P {
	t.Helper()
	m := P(new(M))
	must(t, proto.Unmarshal(data, m))
	return m
}

func pack(t testing.TB, m proto.Message) []byte {
	t.Helper()
	data, err := proto.Marshal(m)
	must(t, err)
	return data
}

// fresh returns a prefix of keys that no other test, or run of this one, uses.
func fresh() string { return rand.Text() + "/" }

func script(ops ...op) []byte {
	data, _ := json.Marshal(ops) // strings always encode
	return data
}

func issue(t testing.TB, ca *pki.CA, lasts time.Duration) *pki.Identity {
	t.Helper()
	id, err := ca.Issue("user1", pki.Client, time.Now().Add(lasts))
	must(t, err)
	return id
}

// dial returns the ledger client of a member of org1.
func dial(t testing.TB) *ledger.Client {
	t.Helper()
	c, err := ledger.Dial(network, issue(t, cas[0], time.Hour))
	must(t, err)
	t.Cleanup(func() { must(t, c.Close()) })
	return c
}

func do(t testing.TB, c *ledger.Client, ops ...op) []string {
	t.Helper()
	out, err := ledger.Do(t.Context(), c.Submit, runOps, ops)
	must(t, err)
	return out
}

func ask(t testing.TB, c *ledger.Client, ops ...op) []string {
	t.Helper()
	out, err := ledger.Ask(t.Context(), c.Query, runOps, ops)
	must(t, err)
	return out
}

// session drives org1's peer through fabric-gateway alone, with no retries.
type session struct {
	*client.Gateway
	t       *testing.T
	network *client.Network
}

func connection(t testing.TB) *grpc.ClientConn {
	t.Helper()
	p, roots := network.Peers[0], x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(p.TLSRoot))
	conn, err := grpc.NewClient(p.Address,
		grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots, ServerName: p.ServerName})),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(100<<20)))
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	return conn
}

func connectAs(t *testing.T, id *pki.Identity) *session {
	t.Helper()
	creator, err := identity.NewX509Identity(id.Org, id.Cert)
	must(t, err)
	sign, err := identity.NewPrivateKeySign(id.Key)
	must(t, err)
	gw, err := client.Connect(creator, client.WithSign(sign), client.WithClientConnection(connection(t)), client.WithCommitStatusTimeout(time.Minute))
	must(t, err)
	return &session{gw, t, gw.GetNetwork(channel)}
}

func connect(t *testing.T) *session { return connectAs(t, issue(t, cas[0], time.Hour)) }

func (s *session) propose(ops ...op) *client.Proposal {
	s.t.Helper()
	p, err := s.network.GetContract(chaincode).NewProposal("run", client.WithBytesArguments(script(ops...)))
	must(s.t, err)
	return p
}

// endorse repeats a proposal while another organisation's peer is behind.
func (s *session) endorse(ops ...op) *client.Transaction {
	s.t.Helper()
	for start := time.Now(); ; {
		tx, err := s.propose(ops...).Endorse()
		if err == nil || !strings.Contains(err.Error(), "do not match") || time.Since(start) > 20*time.Second {
			must(s.t, err)
			return tx
		}
	}
}

func (s *session) commit(tx *client.Transaction, want peer.TxValidationCode) uint64 {
	s.t.Helper()
	commit, err := tx.Submit()
	must(s.t, err)
	got, err := commit.Status()
	must(s.t, err)
	if got.Code != want {
		s.t.Fatalf("the transaction is %s, want %s", got.Code, want)
	}
	return got.BlockNumber
}

func (s *session) do(ops ...op) uint64 {
	s.t.Helper()
	return s.commit(s.endorse(ops...), valid)
}

const (
	valid   = peer.TxValidationCode_VALID
	mvcc    = peer.TxValidationCode_MVCC_READ_CONFLICT
	phantom = peer.TxValidationCode_PHANTOM_READ_CONFLICT
)

// runOps is the one function of the test chaincode.
const runOps record.Function[[]op, []string] = "run"
