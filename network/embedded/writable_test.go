package embedded

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
)

// wantUnwritable wants a transaction refused for a cause that the client's check also
// names, and the key k still readable.
func (r *rig) wantUnwritable(kind fault.Kind, cause, k string) {
	r.t.Helper()
	_, err := r.client.Submit(r.t.Context(), "append", []byte("k"), []byte(strings.Repeat("x", 20_000)))
	wantFault(r.t, err, kind, cause)
	if errors.Is(err, ledger.ErrUnknownOutcome) {
		r.t.Errorf("the outcome is known, but the error is: %v", err)
	}
	troubles := r.client.Troubles(r.t.Context())
	if len(troubles) != 1 || troubles[0].Cause != ledger.Unwritable || !strings.Contains(troubles[0].Text, cause) {
		r.t.Errorf("the troubles are %+v", troubles)
	}
	r.want("k", k)
}

func (r *rig) wantWritable(k string) {
	r.t.Helper()
	r.append("k", "+")
	if troubles := r.client.Troubles(r.t.Context()); len(troubles) > 0 {
		r.t.Errorf("the troubles are %+v", troubles)
	}
	must(r.t, r.ledger.Close())
	r.start()
	r.want("k", k+"+")
}

func TestALedgerWhoseFolderIsGoneAcknowledgesNothing(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a folder with open files cannot be moved there")
	}
	r := newRig(t)
	r.append("k", "v")
	away := filepath.Join(t.TempDir(), "away")
	must(t, os.Rename(r.cfg.Dir, away))
	must(t, os.Mkdir(r.cfg.Dir, 0o700))
	r.wantUnwritable(fault.Internal, "is the disk mounted?", "v")

	must(t, os.Remove(r.cfg.Dir))
	must(t, os.Rename(away, r.cfg.Dir))
	r.wantWritable("v")
}

func TestAMissingBlockFileIsNotMadeAgain(t *testing.T) {
	r := newRig(t)
	must(t, r.ledger.Close())
	path := filepath.Join(r.cfg.Dir, "blocks")
	must(t, os.Remove(path))
	_, err := Open(r.cfg)
	wantFault(t, err, fault.Damaged, "blocks is missing")
	if _, err := os.Stat(path); err == nil {
		t.Error("there is a new block file")
	}
}
