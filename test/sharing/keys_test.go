package sharing

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

const passphrase = "horse café staple"

func (w *world) tempFile(content string) string {
	path := filepath.Join(w.TempDir(), "file")
	harness.Check(w, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func keysMoveToANewFolder(w *world) {
	owner, m := w.member("owner@org1"), w.member("m@org2")
	export, machine := filepath.Join(w.TempDir(), "m.keys"), w.TempDir()
	for text, cause := range map[string]string{"ééééééé": "8 characters", "horse caf\xe9 staple": "UTF-8", "h\x00o\x00r\x00s\x00e\x00": "UTF-8"} {
		w.exits(m.run("key", "export", export, "--passphrase-file", w.tempFile(text)), 2, cause)
	}
	w.exits(m.run("key", "export", export, "--passphrase-file", w.tempFile(passphrase+"\n")), 0)
	w.exits(m.run("key", "export", export, "--passphrase-file", w.tempFile(passphrase)), 1, "exists")

	// What is stored and shared after the export is reached too.
	own, shared, byRole := m.put(m.home+"/own"), owner.put(owner.home+"/shared"), owner.put(owner.home+"/by-role")
	owner.grant(owner.home+"/shared", m.name, gateway.Read)
	owner.grant(owner.home+"/by-role", w.role("team@org3", m), gateway.Read)

	// Both files have been through a Windows editor.
	mailed := "\ufeff" + strings.ReplaceAll(string(harness.Must(os.ReadFile(export))(w)), "\n", " \r\n")
	restore := func(export, passphrase string) harness.Result {
		return harness.Command(w, machine, strings.NewReader(export), "key", "import", "--passphrase-file", w.tempFile(passphrase))
	}
	w.exits(restore(mailed, "another passphrase"), 4, "passphrase is wrong")
	w.exits(restore(mailed[:100], passphrase), 2, "not a whole key export")
	if left := harness.Must(os.ReadDir(machine))(w); len(left) > 0 {
		w.Errorf("a failed import leaves %v", left)
	}
	w.exits(restore(mailed, "\ufeffhorse cafe\u0301 staple \r\n"), 0)
	restored := harness.Must(gateway.Connect(w.Context(), machine, ""))(w)
	defer restored.Close()
	for _, files := range []harness.Files{own, shared, byRole} {
		files.Verify(w, restored)
	}
	harness.Files{m.home + "/from-the-new-machine": 10}.Put(w, restored).Verify(w, m.Client)
}

func lostKeyIsNotMadeAnew(w *world) {
	m := w.member("m@org2")
	files, keyFile := m.put(m.home+"/doc"), m.folder().Path("key.json")
	export := harness.Must(network.ExportKeys(w.net.Dir(), m.name, passphrase))(w)
	w.ok(os.Remove(keyFile))
	w.exits(m.run("ls", "/"), 3, "key import")
	w.exits(m.run("member", "renew", m.name), 3, "key import")
	_, err := gateway.Enrol(w.Context(), w.net.Dir(), m.name)
	w.refused("enrolling again", err, fault.NotFound)
	_, err = os.Stat(keyFile)
	w.refused("the key's file", err, os.ErrNotExist)

	w.ok(m.folder().SetKey(seal.NewKey()))
	w.exits(m.run("ls", "/"), 1, "another key")
	_, err = network.ImportKeys(w.net.Dir(), bytes.NewReader(export), passphrase)
	w.refused("an import over another key", err, fault.Conflict)
	w.ok(os.Remove(keyFile))
	harness.Must(network.ImportKeys(w.net.Dir(), bytes.NewReader(export), passphrase))(w)
	files.Verify(w, w.net.Fresh(m.name))
}
