package vouch

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"log/slog"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type fakeLedger struct {
	config *common.Config
	err    error
}

func (l *fakeLedger) ChannelConfig(context.Context) (*common.Config, error) { return l.config, l.err }

func listOf(ca *pki.CA, revoked ...*x509.Certificate) []byte {
	list := &x509.RevocationList{Number: big.NewInt(1)}
	for _, cert := range revoked {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries, x509.RevocationListEntry{SerialNumber: cert.SerialNumber, RevocationTime: time.Now()})
	}
	return must(x509.CreateRevocationList(rand.Reader, list, ca.Cert, ca.Key))
}

func configOf(sequence uint64, ca *pki.CA, revoked ...*x509.Certificate) *common.Config {
	return configWith(sequence, ca, listOf(ca, revoked...))
}

func configWith(sequence uint64, ca *pki.CA, lists ...[]byte) *common.Config {
	inner := &msp.FabricMSPConfig{Name: ca.Org, RootCerts: [][]byte{ca.CertPEM()}, RevocationList: lists}
	value := must(proto.Marshal(&msp.MSPConfig{Config: must(proto.Marshal(inner))}))
	org := &common.ConfigGroup{Values: map[string]*common.ConfigValue{"MSP": {Value: value}}}
	application := &common.ConfigGroup{Groups: map[string]*common.ConfigGroup{"any name": org}}
	return &common.Config{Sequence: sequence, ChannelGroup: &common.ConfigGroup{Groups: map[string]*common.ConfigGroup{"Application": application}}}
}

func TestARevocationStands(t *testing.T) {
	ca := must(pki.OpenCA(t.TempDir(), "a"))
	issue := func(life time.Duration) *pki.Identity { return must(ca.Issue("ann", pki.Client, time.Now().Add(life))) }
	ann := issue(time.Hour)
	ledger := &fakeLedger{err: errors.New("access denied")}
	changes := 0
	channel := &Channel{Ledger: ledger, OnChange: func() { changes++ }, Log: slog.New(slog.DiscardHandler)}
	want := func(when, org string, cert *x509.Certificate, refusal string) {
		t.Helper()
		channel.Refresh(t.Context())
		err := channel.Check("ann", org, cert)
		refused := fault.Is(err, fault.Denied) && strings.Contains(err.Error(), refusal)
		if (refusal == "" && err != nil) || (refusal != "" && !refused) {
			t.Errorf("%s: got %v, want %q", when, err, refusal)
		}
		if channel.Failing() != (ledger.err != nil) {
			t.Errorf("%s: Failing is %t", when, channel.Failing())
		}
	}
	want("with no configuration", "a", ann.Cert, "")
	*ledger = fakeLedger{config: configOf(0, ca)}
	want("before the revocation", "a", ann.Cert, "")
	want("in another's name", "b", ann.Cert, "not on the channel")
	ledger.config = configOf(1, ca, ann.Cert)
	want("after it", "a", ann.Cert, "revoked")
	want("with a new certificate", "a", issue(time.Hour).Cert, "")
	want("with an expired one", "a", issue(-time.Minute).Cert, "expired")

	template := *ann.Cert
	template.SerialNumber = big.NewInt(7)
	homeMade := must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, &template, &template, &ann.Key.PublicKey, ann.Key))))
	want("with its own certificate for the same key", "a", homeMade, "not issued")

	ledger.config = configOf(0, ca)
	want("from a peer that lags", "a", ann.Cert, "revoked")
	ledger.err = errors.New("down")
	want("with the peer down", "a", ann.Cert, "revoked")
	if changes != 1 {
		t.Errorf("%d changes were announced", changes)
	}
}

func TestAListThatCannotBeParsedIsReportedAndUndoesNothing(t *testing.T) {
	ca := must(pki.OpenCA(t.TempDir(), "a"))
	ann := must(ca.Issue("ann", pki.Client, time.Now().Add(time.Hour))).Cert
	bob := must(ca.Issue("bob", pki.Client, time.Now().Add(time.Hour))).Cert
	ledger := &fakeLedger{config: configOf(0, ca, ann)}
	var log strings.Builder
	channel := &Channel{Ledger: ledger, OnChange: func() {}, Log: slog.New(slog.NewTextHandler(&log, nil))}
	channel.Refresh(t.Context())

	ledger.config = configWith(1, ca, []byte("not a list"), listOf(ca, bob))
	for range 2 {
		channel.Refresh(t.Context())
		if !channel.Failing() {
			t.Error("the list is not reported")
		}
	}
	if strings.Count(log.String(), "a revocation list of a cannot be parsed") != 1 {
		t.Errorf("the log is %q", log.String())
	}
	for _, cert := range []*x509.Certificate{ann, bob} {
		if channel.Check("member", "a", cert) == nil {
			t.Errorf("the certificate of %s is accepted", cert.Subject.CommonName)
		}
	}

	ledger.config = configWith(2, ca, []byte("not a list"))
	channel.Refresh(t.Context())
	if channel.Check("ann", "a", ann) == nil || channel.Check("bob", "a", bob) != nil {
		t.Error("the lists that are kept are not just those of the last sound configuration")
	}
	ledger.err = errors.New("the peer is down")
	if channel.Refresh(t.Context()); !strings.Contains(log.String(), "the peer is down") {
		t.Errorf("the bad list hides another failure; the log is %q", log.String())
	}
	ledger.err = nil

	ledger.config = configOf(3, ca, bob)
	channel.Refresh(t.Context())
	if err := channel.Check("ann", "a", ann); err != nil || channel.Failing() {
		t.Errorf("with the list mended, Failing is %t and the check gives %v", channel.Failing(), err)
	}
}
