package network

import (
	"archive/tar"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/profile"
)

// RestoreReport describes what Restore did.
type RestoreReport struct {
	// Made is when the backup was written.
	Made time.Time `json:"made"`
	// Restored counts the files that were missing.
	Restored int `json:"restored"`
	// Kept lists the files that are there and differ from the backup's.
	Kept []string `json:"kept"`
	// Ledger says that the embedded ledger is among the files restored.
	Ledger bool `json:"ledger"`
}

// Restore puts back the files of a backup that dir lacks, and replaces none. It reads
// the whole backup before it writes anything, and can be run again if it is cut short.
// A local network in dir must be stopped.
func Restore(ctx context.Context, dir string, from io.ReadSeeker, passphrase string) (RestoreReport, error) {
	if len(proc.Group{Dir: dir}.Running()) > 0 {
		return RestoreReport{}, fault.New(fault.Conflict, "the network in %s is running; stop it with `decstore down`", dir)
	}
	r := restoration{dir: profile.Dir(dir), report: RestoreReport{Kept: []string{}}}
	m, err := readBackup(ctx, from, passphrase, r.compare)
	if err != nil {
		return RestoreReport{}, err
	}
	if err := r.checkSameNetwork(m.Connection); err != nil {
		return RestoreReport{}, err
	}
	if i := slices.IndexFunc(r.report.Kept, isDecryptionKey); i >= 0 {
		return RestoreReport{}, fault.New(fault.Conflict, "%s is another decryption key than the backup's; move it away first", r.dir.Path(r.report.Kept[i]))
	}
	r.report.Made = m.Made
	_, err = readBackup(ctx, from, passphrase, r.putBack)
	return r.report, err
}

type restoration struct {
	dir    profile.Dir
	report RestoreReport
	// hasLedger says that the backup holds an embedded ledger.
	hasLedger bool
}

func (r *restoration) compare(name string, content io.Reader) error {
	if name == blocksName {
		r.hasLedger = true
	}
	f, err := os.Open(r.dir.Path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer f.Close()
	present := sha256.New()
	if _, err := io.Copy(present, f); err != nil {
		return err
	}
	saved := sha256.New()
	if _, err := io.Copy(saved, content); err != nil {
		return notWhole(err)
	}
	if !bytes.Equal(present.Sum(nil), saved.Sum(nil)) {
		r.report.Kept = append(r.report.Kept, name)
	}
	return nil
}

// checkSameNetwork compares what stays the same when a connection's addresses change.
func (r *restoration) checkSameNetwork(saved profile.Connection) error {
	present, err := r.dir.Connection()
	if fault.Is(err, fault.Unavailable) { // there is none
		return nil
	}
	if err != nil {
		return err
	}
	sharesAuthority := slices.ContainsFunc(present.Peers, func(p ledger.Peer) bool {
		return slices.ContainsFunc(saved.Peers, func(q ledger.Peer) bool { return p.TLSRoot == q.TLSRoot })
	})
	if !sharesAuthority || present.Channel != saved.Channel || present.Chaincode != saved.Chaincode {
		return fault.New(fault.Conflict, "%s belongs to another network than the backup; use another --dir", r.dir)
	}
	return nil
}

func (r *restoration) putBack(name string, content io.Reader) error {
	if !isAbsent(r.dir.Path(name)) {
		return nil
	}
	if name == blocksName {
		// An index that outlived its block file describes blocks that the backup lacks.
		if err := os.Remove(r.dir.Path(indexName)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		r.report.Ledger = true
	}
	if r.hasLedger && isSyncRecord(name) {
		marked, err := markRestored(content)
		if err != nil {
			return err
		}
		content = bytes.NewReader(marked)
	}
	r.report.Restored++
	return durable.Write(r.dir.Path(name), func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}

func isSyncRecord(name string) bool { return path.Dir(name) == "sync" }

// markRestored changes what sync remembers of a local folder, so that the next sync is refused. The
// record is as old as the restored ledger, and would vouch for it though the folder has newer files.
func markRestored(content io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(content, maxExport))
	if err != nil {
		return nil, err
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal(data, &fields) != nil || fields == nil {
		return data, nil //nolint:nilerr // sync refuses a damaged record too
	}
	fields["restored"] = json.RawMessage("true")
	return json.Marshal(fields)
}

// readBackup calls visit for each file of a backup, and fails unless the backup is whole.
func readBackup(ctx context.Context, from io.ReadSeeker, passphrase string, visit func(name string, content io.Reader) error) (m manifest, err error) {
	if _, err := from.Seek(0, io.SeekStart); err != nil {
		return m, err
	}
	plain, err := decrypt(from, passphrase, "backup")
	if err != nil {
		return m, err
	}
	archive := tar.NewReader(plain)
	if m, err = readManifest(archive); err != nil {
		return m, err
	}
	for ctx.Err() == nil {
		header, err := archive.Next()
		if err == io.EOF {
			_, err := io.Copy(io.Discard, plain) // age finds a cut only at the end
			return m, notWhole(err)
		}
		if err != nil {
			return m, notWhole(err)
		}
		if header.Typeflag != tar.TypeReg || !filepath.IsLocal(header.Name) {
			return m, fault.New(fault.Invalid, "the backup has an entry %.200q, which is not a file inside the folder", header.Name)
		}
		if err := visit(header.Name, archive); err != nil {
			return m, err
		}
	}
	return m, ctx.Err()
}

func readManifest(archive *tar.Reader) (m manifest, err error) {
	header, err := archive.Next()
	if err != nil {
		return m, notWhole(err)
	}
	if header.Name != manifestName {
		return m, notWhole(errors.New("it has no manifest"))
	}
	data, err := io.ReadAll(io.LimitReader(archive, maxExport))
	if err != nil {
		return m, notWhole(err)
	}
	err = durable.DecodeJSON(data, backupFormat, &m)
	return m, err
}

func notWhole(err error) error {
	if err == nil {
		return nil
	}
	return fault.New(fault.Invalid, "the file is not a whole backup: %w", err)
}
