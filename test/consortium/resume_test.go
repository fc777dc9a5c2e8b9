package consortium

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func TestUpResumesAfterDown(t *testing.T) {
	parallel(t)
	n := harness.Start(t, network.Options{Nodes: 3})
	files := harness.Spread("/user1-org1/before", 4, 100_000).Put(t, n.As("user1@org1"))
	n.Run("down")
	if running := n.Running(); len(running) > 0 {
		t.Fatalf("%v are running after down", running)
	}
	n.Run("up", "--detach", "--ledger", harness.Ledger())
	c := n.Fresh("user1@org1")
	files.Verify(t, c)
	harness.Spread("/user1-org1/after", 4, 100_000).Put(t, c).Verify(t, c)
}

func TestUpNamesFabricsMissingPrograms(t *testing.T) {
	bin, dir := t.TempDir(), t.TempDir()
	harness.Check(t, os.WriteFile(filepath.Join(bin, "orderer"), nil, 0o700))
	t.Setenv("FABRIC_BIN", bin)
	harness.StopAtEnd(t, dir)
	result := harness.Command(t, dir, nil, "up", "--detach", "--ledger", "fabric")
	exits(t, result, 3, "Fabric's peer, configtxgen in FABRIC_BIN")
	exits(t, result, 3, "https://github.com/hyperledger/fabric/releases")
	if result := harness.Command(t, dir, nil, "up", "--detach", "--nodes", "3"); result.Code != 0 {
		t.Errorf("the failure keeps the folder from holding an embedded network: %s", result.Stderr)
	}
}

// setAside moves a part of a network away, until the returned function is called.
func setAside(t *testing.T, n *harness.Net, part string) (putBack func()) {
	path := filepath.Join(n.Dir(), part)
	harness.Check(t, os.Rename(path, path+".away"))
	return func() {
		t.Helper()
		// Only an empty folder may be there now.
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			t.Fatalf("%s was begun anew: %v", part, err)
		}
		harness.Check(t, os.Rename(path+".away", path))
	}
}

func TestUpBeginsNothingAnew(t *testing.T) {
	parallel(t)
	n := harness.Start(t, network.Options{Nodes: 3})
	files := harness.Spread("/user1-org1/before", 2, 1000).Put(t, n.As("user1@org1"))
	n.Run("down")
	for part, words := range map[string]string{
		"ledger":           "the ledger is missing",
		"authorities/org2": "the certificate authority of org2 is missing",
		"network.json":     "the network's settings file is missing",
	} {
		putBack := setAside(t, n, part)
		exits(t, harness.Command(t, n.Dir(), nil, "up", "--detach"), 1, words)
		if running := n.Running(); len(running) > 0 {
			t.Errorf("without %s, %v are running", part, running)
		}
		putBack()
	}
	n.Resume()
	files.Verify(t, n.Fresh("user1@org1"))
}

func TestUpStartsAllThatItCan(t *testing.T) {
	parallel(t)
	n := harness.Start(t, network.Options{})
	files := harness.Spread("/user1-org1/before", 2, 1000).Put(t, n.As("user1@org1"))
	all := n.Running()
	n.Run("down")
	// node3 and node6 are both of org3, so every file can do without them.
	broken := map[string]string{"node3": "node-identities/node3", "node6": "node-identities/node6"}
	if onFabric() {
		broken["orderer1"] = "ledger/orderer1/data"
		broken["peer-org3"] = "ledger/peer-org3/tls.key"
	}
	var repairs []func()
	for _, part := range broken {
		repairs = append(repairs, setAside(t, n, part))
	}

	result := harness.Command(t, n.Dir(), nil, "up", "--detach")
	if result.Code == 0 || !strings.Contains(result.Stderr, "the rest of the network is running") {
		t.Errorf("up gives %+v", result)
	}
	for _, process := range all {
		_, isBroken := broken[process]
		if named := strings.Contains(result.Stderr, process+" "); named != isBroken {
			t.Errorf("whether %s is named is %t in: %s", process, named, result.Stderr)
		}
		if !isBroken && n.PID(process) == 0 {
			t.Errorf("%s is not running", process)
		}
	}
	files.Verify(t, n.Fresh("user1@org1"))

	for _, repair := range repairs {
		repair()
	}
	n.Resume()
	n.AwaitHealthy()
}
