package likely_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/decstore/decstore/gateway/internal/likely"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

func TestTheLatestNodesAreKeptOnceEach(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "cache")
	for i := range nodeapi.MaxLikely + 3 {
		likely.Load(folder).Note([]record.Node{{ID: fmt.Sprint("node", i), Address: "before"}})
	}
	likely.Load(folder).Note([]record.Node{{ID: "node5", Address: "after"}})
	known := likely.Load(folder).Known
	if len(known) != nodeapi.MaxLikely || known[0].Address != "after" || known[1].ID != "node14" || known[len(known)-1].ID != "node3" {
		t.Errorf("got %+v", known)
	}
}

func TestAFileThatCannotBeReadIsReplaced(t *testing.T) {
	for _, content := range []string{"", `{"format": 1, "nodes": [{"id"`, `{"format": 2, "nodes": [{"id": "other"}]}`} {
		folder := t.TempDir()
		if err := os.WriteFile(filepath.Join(folder, "nodes.json"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		likely.Load(folder).Note([]record.Node{{ID: "node1"}})
		if known := likely.Load(folder).Known; len(known) != 1 || known[0].ID != "node1" {
			t.Errorf("after %q: %+v", content, known)
		}
	}
}
