package network

import (
	"archive/tar"
	"bytes"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/seal"
)

const secret = "correct horse"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantFault(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v (%s), want %s with %q", err, fault.KindOf(err), kind, words)
	}
}

// files is the contents of a folder, by name.
type files map[string]string

func (f files) writeTo(t *testing.T, dir string) string {
	for name, content := range f {
		must(t, durable.WriteFile(filepath.Join(dir, name), []byte(content)))
	}
	return dir
}

func filesIn(t *testing.T, dir string) files {
	got := files{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		got[name] = string(data)
		return err
	}))
	return got
}

func (f files) wantIn(t *testing.T, dir string) {
	t.Helper()
	if got := filesIn(t, dir); !maps.Equal(got, f) {
		t.Errorf("the folder holds %.60q, want %.60q", got, f)
	}
}

func connectionWith(root string) string {
	return `{"format": 1, "channel": "c", "chaincode": "cc", "peers": [{"tls_root": "` + root + `"}]}`
}

// sealed returns an age file of a tar archive. Its passphrase is quick to check.
func sealed(t *testing.T, names []string, contents files) []byte {
	recipient, err := age.NewScryptRecipient(secret)
	must(t, err)
	recipient.SetWorkFactor(1)
	var out bytes.Buffer
	w, err := age.Encrypt(&out, recipient)
	must(t, err)
	archive := tar.NewWriter(w)
	for _, name := range names {
		must(t, archive.WriteHeader(&tar.Header{Name: name, Size: int64(len(contents[name]))}))
		_, err := archive.Write([]byte(contents[name]))
		must(t, err)
	}
	must(t, archive.Close())
	must(t, w.Close())
	return out.Bytes()
}

func backupOf(t *testing.T, f files) []byte {
	contents := files{manifestName: `{"format": 1, "connection": ` + connectionWith("ours") + `}`}
	maps.Copy(contents, f)
	return sealed(t, append([]string{manifestName}, slices.Sorted(maps.Keys(f))...), contents)
}

func TestABackupHoldsWhatCannotBeMadeAgain(t *testing.T) {
	wanted := files{
		"connection.json": connectionWith("ours"), "tokens/1.json": "token",
		"ledger/peer-org1/tls.key": "tls", "of/a/later/release": "new",
	}
	maps.Copy(wanted, memberFiles(t, "a@org1"))
	dir := wanted.writeTo(t, t.TempDir())
	files{
		"nodes/node1/disks/1-0/data": "", "elsewhere/node.json": "", "elsewhere/disks/1-0/data": "", "logs/node1.log": "", "run/node1.pid": "",
		"ledger/index.db": "", "ledger/peer-org1/data/db": "", "members/a@org1/cache/tree": "", "tokens/.new-1": "", "network.lock": "",
	}.writeTo(t, dir)
	otherDisk := files{"blocks": "blocks"}.writeTo(t, t.TempDir())
	must(t, os.Symlink(filepath.Join(otherDisk, "blocks"), filepath.Join(dir, blocksName)))
	wanted[blocksName] = "blocks"

	var file bytes.Buffer
	report, err := Backup(t.Context(), dir, &file, secret)
	if err != nil || report.Files != len(wanted) || report.Members != 1 || !report.Ledger {
		t.Fatalf("got %+v, %v", report, err)
	}
	restored := t.TempDir()
	_, err = Restore(t.Context(), restored, bytes.NewReader(file.Bytes()), secret)
	must(t, err)
	wanted.wantIn(t, restored)

	must(t, os.RemoveAll(otherDisk))
	must(t, os.Remove(filepath.Join(dir, "members/a@org1/key.json")))
	file.Reset()
	report, err = Backup(t.Context(), dir, &file, secret)
	wantFault(t, err, fault.Damaged, blocksName)
	wantFault(t, err, fault.Damaged, "key of a@org1 is missing")
	if len(report.Missing) != 2 || report.Files != len(wanted)-2 {
		t.Errorf("got %+v", report)
	}
}

// memberFiles returns a member's identity and decryption key.
func memberFiles(t *testing.T, name string) files {
	dir := t.TempDir()
	m, err := profile.Dir(dir).Member(name)
	must(t, err)
	_, err = pki.OpenCA(m.MSP(), m.Org) // Any certificate will do.
	must(t, err)
	must(t, m.SetKey(seal.NewKey()))
	return filesIn(t, dir)
}

func TestEachMissingPartOfAFolderIsNamed(t *testing.T) {
	keyless := memberFiles(t, "b@org1")
	delete(keyless, "members/b@org1/key.json")
	const settings = `{"format": 1, "ledger": "embedded", "orgs": 1, "populated": true, "nodes": [{"id": "node1"}]}`
	for name, c := range map[string]struct {
		member  string
		present files
		want    []string
	}{
		"a node's":         {},
		"a member's":       {"a@org1", memberFiles(t, "a@org1"), nil},
		"no members":       {"a@org1", nil, []string{"every member's keys"}},
		"an empty mount":   {"", files{"members/lost+found/x": ""}, []string{"every member's keys"}},
		"no key":           {"", keyless, []string{"key of b@org1 is missing"}},
		"only a cache":     {"", files{"members/b@org1/cache/x": ""}, []string{"key of b@org1", "identity of b@org1"}},
		"another member's": {"a@org1", memberFiles(t, "b@org1"), nil},
		"only settings":    {"", files{"network.json": settings}, []string{"the ledger", "authority of org1", "identity of node1"}},
		"no settings":      {"", files{"authorities/org1/x": ""}, []string{"settings file"}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := c.present.writeTo(t, t.TempDir())
			got := slices.Concat(missingOfNetwork(dir), missingOfMembers(profile.Dir(dir), profile.Connection{Member: c.member}))
			if !slices.EqualFunc(got, c.want, func(err error, words string) bool { return strings.Contains(err.Error(), words) }) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestRestoreReplacesNothing(t *testing.T) {
	backup := backupOf(t, files{"connection.json": connectionWith("ours"), blocksName: "old blocks", "members/a@org1/key.json": "key"})

	newer := files{"connection.json": connectionWith("ours"), blocksName: "newer blocks", indexName: "index"}
	dir := newer.writeTo(t, t.TempDir())
	report, err := Restore(t.Context(), dir, bytes.NewReader(backup), secret)
	if err != nil || report.Restored != 1 || report.Ledger || !slices.Equal(report.Kept, []string{blocksName}) {
		t.Errorf("got %+v, %v", report, err)
	}
	newer["members/a@org1/key.json"] = "key"
	newer.wantIn(t, dir)

	must(t, os.Remove(filepath.Join(dir, blocksName)))
	if report, err = Restore(t.Context(), dir, bytes.NewReader(backup), secret); err != nil || !report.Ledger {
		t.Errorf("got %+v, %v", report, err)
	}
	newer[blocksName] = "old blocks"
	delete(newer, indexName)
	newer.wantIn(t, dir)
}

func TestARefusedRestoreWritesNothing(t *testing.T) {
	whole := backupOf(t, files{"a": "first", "members/a@org1/key.json": "key", "z": strings.Repeat("z", 200_000)})
	flipped := slices.Clone(whole)
	flipped[len(flipped)-100] ^= 1
	for name, c := range map[string]struct {
		backup  []byte
		present files
		kind    fault.Kind
		words   string
	}{
		"cut short":       {whole[:len(whole)-1], nil, fault.Invalid, "not a whole backup"},
		"damaged":         {flipped, nil, fault.Invalid, "not a whole backup"},
		"empty":           {nil, nil, fault.Invalid, "not a whole backup"},
		"another archive": {sealed(t, []string{"a"}, nil), nil, fault.Invalid, "no manifest"},
		"a later format":  {sealed(t, []string{manifestName}, files{manifestName: `{"format": 2}`}), nil, fault.Invalid, "format 2"},
		"a path outside":  {backupOf(t, files{"a": "", "b/../../c": ""}), nil, fault.Invalid, "not a file inside"},
		"another network": {whole, files{"connection.json": connectionWith("theirs")}, fault.Conflict, "another network"},
		"another key":     {whole, files{"members/a@org1/key.json": "other"}, fault.Conflict, "another decryption key"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := c.present.writeTo(t, t.TempDir())
			_, err := Restore(t.Context(), dir, bytes.NewReader(c.backup), secret)
			wantFault(t, err, c.kind, c.words)
			c.present.wantIn(t, dir)
		})
	}
	_, err := Restore(t.Context(), t.TempDir(), bytes.NewReader(whole), "another passphrase")
	wantFault(t, err, fault.Denied, "passphrase is wrong")
}

func TestASyncRecordIsMarkedIfItIsRestoredWithTheLedger(t *testing.T) {
	const record = `{"format":1}`
	for want, saved := range map[string]files{
		record:                         {"sync/a.json": record},
		`{"format":1,"restored":true}`: {"sync/a.json": record, blocksName: "blocks"},
	} {
		dir := t.TempDir()
		_, err := Restore(t.Context(), dir, bytes.NewReader(backupOf(t, saved)), secret)
		must(t, err)
		saved["sync/a.json"] = want
		saved.wantIn(t, dir)
	}
}
