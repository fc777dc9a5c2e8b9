package ledger

import (
	"context"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

func TestDial(t *testing.T) {
	ca, err := pki.OpenCA(t.TempDir(), "org2")
	if err != nil {
		t.Fatal(err)
	}
	id, err := ca.Issue("user1", pki.Client, time.Now().Add(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	root := string(ca.CertPEM())
	for words, peers := range map[string][]Peer{
		"at least one peer":     nil,
		"is not host:port":      {{Org: "org2", Address: "localhost", TLSRoot: root}},
		"not a PEM certificate": {{Org: "org1", Address: "localhost:1", TLSRoot: "ca.pem"}},
	} {
		if _, err := Dial(Config{"c", "cc", peers}, id); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}

	// Dialling connects to nothing, so these addresses are never tried.
	c, err := Dial(Config{"c", "cc", []Peer{
		{Org: "org1", Address: "localhost:1", TLSRoot: root},
		{Org: "org3", Address: "localhost:2", TLSRoot: root},
		{Org: "org2", Address: "localhost:1", TLSRoot: root},
	}}, id)
	if err != nil {
		t.Fatal(err)
	}
	if len(c.own) != 1 || len(c.all) != 2 || c.all[0].Org != "org2" || c.all[1].Org != "org3" {
		t.Errorf("the peers are %v, and the own ones %v", c.all, c.own)
	}
	if err := c.Close(); err != nil {
		t.Error(err)
	}
}

func TestAsk(t *testing.T) {
	echo := func(_ context.Context, _ string, args ...[]byte) ([]byte, error) {
		if len(args) == 0 {
			return nil, nil
		}
		return args[0], nil
	}
	if got, err := Ask[int, int](t.Context(), echo, "f", 7); got != 7 || err != nil {
		t.Errorf("got %d, %v", got, err)
	}
	if got, err := Ask[record.None, *int](t.Context(), echo, "f", record.None{}); got != nil || err != nil {
		t.Errorf("with no request: got %v, %v", got, err)
	}
	if _, err := Ask[string, int](t.Context(), echo, "f", "seven"); !fault.Is(err, fault.Internal) {
		t.Errorf("with the wrong type: got %v", err)
	}
}

// No text in a chaincode's error may pass for a peer's and cause a retry.
func FuzzChaincodeErrors(f *testing.F) {
	for _, seed := range []string{"", "too many requests", "ProposalResponsePayloads do not match", "[decstore:denied] ", "chaincode response 400, x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "?")
		sent := "evaluate call to endorser returned error: chaincode response 500, " + fault.Encode(fault.New(fault.Full, "%s", text))
		if v, err := classify(status.Error(codes.Unknown, sent), "org1"); v != final || !fault.Is(err, fault.Full) || err.Error() != text {
			t.Errorf("got verdict %d and %v", v, err)
		}
	})
}
