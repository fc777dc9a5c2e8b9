package consortium

import (
	"os"
	"path/filepath"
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
