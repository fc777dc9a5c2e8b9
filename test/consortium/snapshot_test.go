//go:build unix

package consortium

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// rejoinFromSnapshot replaces the peer of org1 by one that starts from a snapshot of
// org2's, and returns its first block.
func rejoinFromSnapshot(n *harness.Net) string {
	t := n.T
	source := peerDir(n, "org2")
	harness.Must(asPeerAdmin(n, "org2", source, `peer snapshot submitrequest -c decstore -b 0 --peerAddress "$CORE_PEER_ADDRESS" --tlsRootCertFile "$CORE_PEER_TLS_ROOTCERT_FILE"`))(t)
	var snapshots []string
	harness.Eventually(t, func() error {
		snapshots = harness.Must(filepath.Glob(filepath.Join(source, "data", "snapshots", "completed", "decstore", "*")))(t)
		if len(snapshots) == 0 {
			return errors.New("there is no snapshot")
		}
		return nil
	})
	losePeer(n, "org1")
	harness.Must(asPeerAdmin(n, "org1", source, "peer channel joinbysnapshot --snapshotpath '"+snapshots[0]+"'"))(t)
	harness.Eventually(t, func() error {
		_, err := asPeerAdmin(n, "org1", source, "peer channel getinfo -c decstore")
		return err
	})
	n.Resume()
	return strconv.Itoa(harness.Must(strconv.Atoi(filepath.Base(snapshots[0])))(t) + 1)
}

func TestAPeerThatJoinedFromASnapshot(t *testing.T) {
	needFabric(t, "the embedded ledger has no snapshots")
	parallel(t)
	n := harness.Start(t, network.Options{Nodes: 3})
	work := writeFiles(t, t.TempDir(), map[string][]byte{"document": []byte("terms")})
	document := filepath.Join(work, "document")
	store := func(name string) (receipt string) {
		n.Run("put", document, "/user1-org1/"+name)
		writeFiles(t, work, map[string][]byte{name: []byte(n.Run("receipt", "/user1-org1/"+name))})
		return filepath.Join(work, name)
	}
	older := store("older")
	n.Run("--as", "user1@org2", "space", "create", "latest") // so that the peer of org2 has the put
	from := "only from block " + rejoinFromSnapshot(n) + " on"
	n.AwaitHealthy()
	n.Run("verify", document, store("newer"))

	t.Log("the node of org1 gets events again, and so frees what is removed")
	disks := filepath.Join(n.NodeDir("node1"), "disks")
	n.Run("put", filepath.Join(writeFiles(t, work, map[string][]byte{"large": make([]byte, 4<<20)}), "large"), "/user1-org1/large")
	n.Run("rm", "/user1-org1/large")
	harness.Eventually(t, func() error {
		if held := harness.FolderSize(disks); held > 1<<20 {
			return fmt.Errorf("node1 holds %d bytes", held)
		}
		return nil
	})
	if got := n.Run("get", "/user1-org1/older", "-"); got != "terms" {
		t.Errorf("the older file reads %q", got)
	}

	needHistory := [][]string{{"audit", "chain"}, {"audit", "log"}, {"receipt", "/user1-org1/older"}, {"verify", document, older}}
	for _, args := range needHistory {
		exits(t, harness.Command(t, n.Dir(), nil, args...), 5, from)
	}
	log := harness.Command(t, n.Dir(), nil, "audit", "log", "--newest-first")
	exits(t, log, 5, from)
	if !strings.Contains(log.Stdout, "/user1-org1/newer") {
		t.Errorf("the log since the snapshot is\n%s", log.Stdout)
	}

	// With no node to give it, a tree has to be replayed from the blocks.
	n.Kill("node1", "node2", "node3")
	harness.Check(t, os.RemoveAll(filepath.Join(n.Dir(), "members", "user1@org1", "cache")))
	exits(t, harness.Command(t, n.Dir(), nil, "ls", "/user1-org1"), 5, from)

	// The peer of org2 plays a second peer of org1, which has every block.
	conn := harness.Must(profile.Dir(n.Dir()).Connection())(t)
	conn.Peers[1].Org = "org1"
	harness.Check(t, profile.Dir(n.Dir()).SetConnection(conn))
	for _, args := range append(needHistory, []string{"ls", "/user1-org1"}) {
		n.Run(args...)
	}
}
