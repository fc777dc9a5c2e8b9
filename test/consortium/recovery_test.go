//go:build unix

package consortium

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/network/fabric"
	"github.com/decstore/decstore/test/harness"
)

// recovery is an operator of a local network who follows docs/recovery.md.
type recovery struct {
	operator
	n     *harness.Net
	files harness.Files
}

func (r recovery) verify() {
	r.t.Helper()
	r.files.Verify(r.t, r.n.Fresh("user1@org1"))
}

func (r recovery) loseNodes() {
	r.n.Wipe("node1")
	r.n.Run("node", "start", "node1")
	r.follow("Its disks are gone")
	r.n.Wipe("node2")
	r.with("NODE", "node2").follow("It is gone for good")
	r.verify()
	r.n.Run("node", "start", "node2")
	r.n.AwaitHealthy()
}

// loseGatewayFolder uses a folder that holds the only copy of a member's keys.
func (r recovery) loseGatewayFolder() {
	const member = "clerk@org1"
	t := r.t
	r.n.Run("member", "add", member)
	files := harness.Spread("/clerk-org1/papers", 2, 1000).Put(t, r.n.Fresh(member))
	dir := filepath.Join(r.home, "gateway")
	harness.Check(t, os.CopyFS(filepath.Join(dir, "members", member), os.DirFS(filepath.Join(r.n.Dir(), "members", member))))
	harness.Check(t, os.RemoveAll(filepath.Join(r.n.Dir(), "members", member)))
	writeFiles(t, dir, map[string][]byte{"connection.json": harness.Must(os.ReadFile(filepath.Join(r.n.Dir(), "connection.json")))(t)})

	o := r.with("DECSTORE_DIR", dir, "DECSTORE_AS", member, "BACKUP", "gateway.age")
	o.run("decstore token create --name scanner")
	o.follow("Make a backup")
	harness.Check(t, os.RemoveAll(dir))
	if tokens := o.follow("A gateway's folder"); !strings.Contains(tokens, "scanner") {
		t.Errorf("the tokens are\n%s", tokens)
	}
	c := harness.Must(gateway.Connect(t.Context(), dir, member))(t)
	defer c.Close()
	files.Verify(t, c)
}

func (r recovery) losePeer() {
	pkg := harness.Must(os.ReadFile(filepath.Join(peerDir(r.n, "org1"), "chaincode.tar.gz")))(r.t)
	writeFiles(r.t, r.home, map[string][]byte{"decstore.tgz": pkg})
	losePeer(r.n, "org1")
	o := r.with("CHANNEL", network.DefaultChannel, "ENV_FILE", fabric.EnvFile(filepath.Join(r.n.Dir(), "ledger"), "org1"))
	o.run(`. "$ENV_FILE"; ORDERER="$ORDERER_ADDRESS"` + "\n" + o.block("A peer"))
	r.verify()
}

func (r recovery) loseEmbeddedLedger() {
	o := r.with("BACKUP", "network.age", "COPY", "nodes-copy")
	o.follow("Make a backup")
	harness.Files{"/user1-org1/later/file": 1000}.Put(r.t, r.n.As("user1@org1"))
	const mirror = "decstore sync --delete :/user1-org1/later mirror"
	o.run(mirror)
	r.n.Kill("ledger")
	harness.Check(r.t, os.RemoveAll(filepath.Join(r.n.Dir(), "ledger")))

	o.follow("Copy the nodes")
	o.follow("Restore the ledger")
	if said := o.run(mirror + " 2>&1 || true"); !strings.Contains(said, "last copies") {
		r.t.Errorf("a sync from the restored ledger said %q", said)
	}
	for _, node := range []string{"node1", "node2", "node3", "node4", "node5", "node6"} {
		o.with("NODE", node).follow("Accept it")
	}
	o.follow("Check the files")
	r.verify()
	_, err := r.n.Fresh("user1@org1").Get(r.t.Context(), "/user1-org1/later/file", io.Discard)
	harness.Refused(r.t, "a file stored after the backup", err, gateway.ErrNotFound)
}

func (r recovery) loseOrganisation() {
	r.n.Wipe("node3")
	r.n.Wipe("node6")
	r.n.Kill("peer-org3", "chaincode-org3")
	r.verify()
	for _, admin := range []string{"admin@org1", "admin@org2"} {
		r.with("DECSTORE_AS", admin, "LOST", "org3").follow("Expel it")
	}
	r.follow("Wait for the rebuild")
	harness.Spread("/user1-org1/after", 2, 1000).Put(r.t, r.n.Fresh("user1@org1"))
	r.n.Kill("node1")
	r.verify()
}

func TestAnOperatorFollowsTheRecoveryPage(t *testing.T) {
	harness.Slow(t, "it loses and recovers every part of a network")
	parallel(t)
	n := harness.Start(t, network.Options{})
	page := readPage(t, "recovery.md")
	r := recovery{n: n, files: harness.Spread("/user1-org1/before", 4, 300_000).Put(t, n.As("user1@org1"))}
	r.operator = operator{t, page, t.TempDir(), map[string]string{
		"PATH":         strings.Join([]string{filepath.Dir(harness.Program(t)), os.Getenv("FABRIC_BIN"), os.Getenv("PATH")}, ":"),
		"DECSTORE_DIR": n.Dir(), "DECSTORE_PASSPHRASE": "correct horse",
	}}

	r.loseNodes()
	r.loseGatewayFolder()
	ofTheOtherLedger := []string{"A peer"}
	if onFabric() {
		r.losePeer()
		ofTheOtherLedger = []string{"Copy the nodes", "Restore the ledger", "Accept it", "Check the files"}
	} else {
		r.loseEmbeddedLedger()
	}
	r.loseOrganisation()
	for heading := range page.unused {
		if !slices.Contains(ofTheOtherLedger, heading) {
			t.Errorf("the commands under %q were not run", heading)
		}
	}
}
