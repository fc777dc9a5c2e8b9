package embedded

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

func TestOnlyAChangeOfOrganisationsAddsABlock(t *testing.T) {
	r := newRig(t)
	org2, err := pki.OpenCA(t.TempDir(), "org2")
	must(t, err)
	for i, want := range []uint64{1, 2, 2} {
		must(t, r.ledger.Close())
		r.cfg.Identity = r.issue("ledger", pki.Peer)
		if i == 1 {
			r.cfg.Orgs["org2"] = org2.Cert
		}
		r.start()
		if got := r.ledger.Height(); got != want {
			t.Fatalf("after restart %d the height is %d, want %d", i, got, want)
		}
	}
	config, err := r.ledger.lastConfig()
	must(t, err)
	if config.GetSequence() != 1 || config.GetChannelGroup().GetGroups()["Application"].GetGroups()["org2"] == nil {
		t.Errorf("the configuration is %v", config)
	}
}

func TestOpenRefuses(t *testing.T) {
	r := newRig(t)
	_, err := Open(r.cfg)
	wantFault(t, err, fault.Conflict, "another process")
	must(t, r.ledger.Close())

	other := r.cfg
	other.Channel = "another"
	_, err = Open(other)
	wantFault(t, err, fault.Invalid, `for the channel "test"`)

	other = r.cfg
	other.Orgs = nil
	_, err = Open(other)
	wantFault(t, err, fault.Invalid, "own certificate")
}

func TestAChaincodeCannotHarmTheLedger(t *testing.T) {
	r := newRig(t)
	for words, call := range map[string][]string{
		"index out of range": {"append"},
		"not valid UTF-8":    {"get", "\xff"},
		"unsupported":        {"history", "k"},
		"keys of up to":      {"append", strings.Repeat("k", maxKey+1), "v"},
	} {
		var args [][]byte
		for _, arg := range call[1:] {
			args = append(args, []byte(arg))
		}
		_, err := r.client.Submit(t.Context(), call[0], args...)
		wantFault(t, err, fault.Internal, words)
	}
	longest := strings.Repeat("k", maxKey)
	r.append(longest, "v")
	must(t, r.ledger.Close())
	r.start()
	r.want(longest, "v")
}

// A member must not be able to endorse results of its own making.
func TestOnlyTheLedgerEndorses(t *testing.T) {
	r := newRig(t)
	_, txs, err := parseBlock(r.blockOf(r.append("k", "v").Block))
	must(t, err)
	_, proof, err := parseTransaction(txs[0].raw)
	must(t, err)
	action := proof.action.GetAction()
	for name, want := range map[string]string{"ledger": "VALID", "user1": "ENDORSEMENT_POLICY_FAILURE"} {
		endorser, err := newSigner(r.issue(name, pki.Peer))
		must(t, err)
		action.Endorsements[0].Endorser = endorser.creator
		action.Endorsements[0].Signature, err = endorser.sign(action.GetProposalResponsePayload(), endorser.creator)
		must(t, err)
		if got := r.ledger.checkEndorsement(proof).String(); got != want {
			t.Errorf("endorsed by %s, it is %s", name, got)
		}
	}
}

func (r *rig) blockOf(number uint64) []byte {
	state, err := r.ledger.store.snapshot()
	must(r.t, err)
	defer state.release()
	block, err := state.block(number)
	must(r.t, err)
	return block
}

func FuzzParsers(f *testing.F) {
	r := newRig(f)
	block := r.blockOf(r.append("key", "value").Block)
	_, txs, err := parseBlock(block)
	must(f, err)
	for _, seed := range [][]byte{nil, r.blockOf(0), block, txs[0].raw, r.read("blocks")[len(blockMagic):]} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		startsWithRecord(data)
		_, txs, _ := parseBlock(data)
		if tx, proof, err := parseTransaction(data); err == nil {
			r.ledger.checkEndorsement(proof)
			txs = append(txs, tx)
		}
		for _, tx := range txs {
			for _, w := range tx.writes {
				if w.offset+int64(w.length) > int64(len(tx.raw)) {
					t.Fatalf("the value of %q lies outside its transaction", w.key)
				}
			}
		}
	})
}
