// Package likely remembers the nodes that a member called last, from one command to the
// next. It is only a cache: a file that is missing, damaged or out of date costs two round trips.
package likely

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const format = 1

// Nodes is the list in one folder.
type Nodes struct {
	path string
	// Known is the nodes as they were when they were called.
	Known []record.Node
}

type file struct {
	Format int           `json:"format"`
	Nodes  []record.Node `json:"nodes"`
}

// Load reads a folder's list, which is empty if it cannot be read.
func Load(folder string) *Nodes {
	n := &Nodes{path: filepath.Join(folder, "nodes.json")}
	data, _ := os.ReadFile(n.path)
	var f file
	if json.Unmarshal(data, &f) == nil && f.Format == format {
		n.Known = f.Nodes
	}
	return n
}

// Note stores the list with these nodes in front, unless it has them all already.
func (n *Nodes) Note(called []record.Node) {
	if !slices.ContainsFunc(called, n.lacks) {
		return
	}
	nodes := slices.Clone(called)
	for _, earlier := range n.Known {
		replaced := slices.ContainsFunc(called, func(node record.Node) bool { return node.ID == earlier.ID })
		if !replaced && len(nodes) < nodeapi.MaxLikely {
			nodes = append(nodes, earlier)
		}
	}
	data, err := json.Marshal(file{Format: format, Nodes: nodes})
	if err == nil && os.MkdirAll(filepath.Dir(n.path), 0o700) == nil {
		_ = os.WriteFile(n.path, data, 0o600)
	}
}

func (n *Nodes) lacks(node record.Node) bool {
	return !slices.ContainsFunc(n.Known, func(known record.Node) bool { return nodeapi.SameNode(known, node) })
}
