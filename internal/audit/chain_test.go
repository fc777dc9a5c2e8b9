package audit

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
)

const conflict = byte(peer.TxValidationCode_MVCC_READ_CONFLICT)

func (w *world) audit() (chain Chain, faults string) {
	for n, b := range w.blocks {
		for _, problem := range chain.Add(b) {
			faults += fmt.Sprintf("%d: %s\n", n, problem)
		}
	}
	return chain, faults
}

func by(creator party) func(*draft) { return func(d *draft) { d.creator = creator } }

func TestSoundHistoryWithExpiredCertificates(t *testing.T) {
	w := newWorld()
	codesOf(w.add(w.tx(), w.tx(func(d *draft) { d.signer = w.peer })))[1] = conflict

	root := party{org: "org2"}.issue("ca")
	intermediate, org2 := root.issue("ca"), root.msp()
	org2.IntermediateCerts = [][]byte{intermediate.pem()}
	w.add(w.config(w.ca.msp(), org2))
	w.add(w.tx(by(intermediate.certify("client", ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))))))
	signBlockAsConsenter(w.add(w.tx()), w.orderer, consenter)

	chain, faults := w.audit()
	if faults != "" || chain.Blocks != 5 || chain.Valid != 5 || chain.Invalid != 1 || chain.Signatures != 4+1+3*2 || chain.Head != HeaderHash(w.blocks[4]) {
		t.Errorf("got %+v with\n%s", chain, faults)
	}
}

func TestEachForgeryIsAFault(t *testing.T) {
	stranger := party{org: "org1"}.issue("ca")
	spoiled := func(change func(*world, *draft)) func(*world) {
		return func(w *world) { w.add(w.tx(func(d *draft) { change(w, d) })) }
	}
	for _, test := range []struct {
		name  string
		forge func(*world)
		want  string
	}{
		{"number", func(w *world) { w.add(w.tx()).Header.Number = 9 }, "1: its header gives it the number 9"},
		{"replaced transaction", func(w *world) { w.add(w.tx()).Data.Data[0] = w.tx() }, "1: its transactions do not have the hash"},
		{"replaced block", func(w *world) {
			w.add(w.tx())
			second := w.add(w.tx())
			w.blocks = w.blocks[:1]
			w.add(w.tx())
			w.blocks = append(w.blocks, second)
		}, "2: its previous hash"},
		{"two transactions run together", func(w *world) {
			b := w.add(w.tx(), w.tx())
			b.Data.Data, b.Metadata.Metadata[2] = [][]byte{slices.Concat(b.GetData().GetData()...)}, []byte{0}
		}, "1: entry 0 is not one whole transaction"},
		{"unsigned block", func(w *world) { w.add(w.tx()).Metadata.Metadata[0] = nil }, "1: no orderer has signed it"},
		{"signature of another block", func(w *world) {
			first := w.add(w.tx())
			w.add(w.tx()).Metadata.Metadata[0] = first.GetMetadata().GetMetadata()[0]
		}, `2: its orderer: the signature of "orderer.ordering" is wrong`},
		{"block signed by a peer", func(w *world) { signBlock(w.add(w.tx()), w.peer) }, `does not let the organisation "org1" sign`},
		{"block signed by a client", func(w *world) { signBlock(w.add(w.tx()), w.ordering.issue("client")) }, "neither a peer's nor an orderer's"},
		{"unknown consenter", func(w *world) { signBlockAsConsenter(w.add(w.tx()), w.orderer, consenter+1) }, "1: its orderer"},
		{"no verdicts", func(w *world) { w.add(w.tx()).Metadata.Metadata[2] = nil }, "whether it is valid"},
		{"impossible verdict", func(w *world) { codesOf(w.add(w.tx()))[0] = 99 }, "validation code 99"},
		{"undecodable transaction", func(w *world) { w.add(pack(&common.Envelope{Payload: []byte{0xff}})) }, "cannot be decoded"},
		{"creator's signature", spoiled(func(w *world, d *draft) { d.signer = w.peer }), `its creator: the signature of "client.org1" is wrong`},
		{"creator's certificate", spoiled(func(_ *world, d *draft) { d.creator = stranger.issue("client") }), "not issued by its organisation"},
		{"id", spoiled(func(_ *world, d *draft) { d.id = "1234" }), "its id is not"},
		{"channel", spoiled(func(_ *world, d *draft) { d.channel = "other" }), `the channel "other"`},
		{"arguments", spoiled(func(_ *world, d *draft) { d.asked = "more" }), "was not endorsed"},
		{"no endorser", spoiled(func(_ *world, d *draft) { d.endorser = party{} }), "was not endorsed"},
		{"endorser's signature", spoiled(func(w *world, d *draft) { d.endorsingKey = w.client }), `an endorser: the signature of "peer.org1" is wrong`},
		{"endorsed by a client", spoiled(func(w *world, d *draft) { d.endorser = w.client }), "neither a peer's nor an orderer's"},
		{"organisation that has left", func(w *world) {
			w.add(w.tx())
			w.add(w.config())
			w.add(w.tx())
		}, `does not let the organisation "org1" sign`},
		{"revoked certificate", func(w *world) {
			org := w.ca.msp()
			entry := x509.RevocationListEntry{SerialNumber: w.client.cert.SerialNumber, RevocationTime: longAgo}
			list := &x509.RevocationList{Number: big.NewInt(1), RevokedCertificateEntries: []x509.RevocationListEntry{entry}}
			org.RevocationList = [][]byte{must(x509.CreateRevocationList(rand.Reader, list, w.ca.cert, w.ca.key))}
			w.add(w.config(org))
			w.add(w.tx())
		}, "had been revoked"},
		{"forged configuration", func(w *world) {
			signBlock(w.add(w.config(stranger.msp())), stranger.issue("orderer"))
			w.add(w.tx(by(stranger.issue("client"))))
		}, "not issued by its organisation"},
		{"genesis", func(w *world) { w.blocks[0].Data.Data[0] = w.config(stranger.msp()) }, "no signature can be checked"},
	} {
		w := newWorld()
		test.forge(w)
		if _, faults := w.audit(); !strings.Contains(faults, test.want) {
			t.Errorf("%s: want %q, got\n%s", test.name, test.want, faults)
		}
	}
}

func TestAChangedVerdictChangesOnlyTheVerdicts(t *testing.T) {
	w := newWorld()
	hidden := w.add(w.tx())
	w.add(w.tx())
	honest, _ := w.audit()
	codesOf(hidden)[0] = conflict
	if lying, _ := w.audit(); lying.Head != honest.Head || lying.Verdicts == honest.Verdicts {
		t.Errorf("got %+v and %+v", honest, lying)
	}
}

func TestDeedsAreValidAndOfOneChaincode(t *testing.T) {
	w := newWorld()
	id := func(id string) func(*draft) { return func(d *draft) { d.id = id } }
	b := w.add(w.tx(id("first")), w.tx(), w.tx(func(d *draft) { d.chaincode = "imitator" }), w.tx(id("last")))
	codesOf(b)[1] = conflict
	deeds := must(Deeds(b, "decstore"))
	if len(deeds) != 2 || deeds[0].Tx != "first" || deeds[1].Tx != "last" || deeds[0].Actor != "a@org1" || !deeds[0].Time.Equal(longAgo) {
		t.Errorf("got %+v", deeds)
	}
	b.Data.Data[0] = w.tx()
	newer := w.add(w.tx(func(d *draft) { d.event = `{"format":2}` }))
	for _, b := range []*common.Block{b, newer} {
		if _, err := Deeds(b, "decstore"); !fault.Is(err, fault.Damaged) {
			t.Errorf("block %d gives %v", b.GetHeader().GetNumber(), err)
		}
	}
}

// FuzzBlock gives each input the right data hash too, so as to reach what lies behind that check.
func FuzzBlock(f *testing.F) {
	w := newWorld()
	f.Add(pack(w.blocks[0]))
	f.Add(pack(w.add(w.tx())))
	f.Add([]byte{})
	f.Fuzz(func(_ *testing.T, data []byte) {
		b := new(common.Block)
		if proto.Unmarshal(data, b) != nil {
			return
		}
		if hash := sum(b.GetData().GetData()...); b.GetHeader() != nil {
			b.Header.DataHash = hash[:]
		}
		var first, second Chain
		first.Add(b)
		second.Add(w.blocks[0])
		second.Add(b)
		_, _ = Deeds(b, "decstore")
	})
}
