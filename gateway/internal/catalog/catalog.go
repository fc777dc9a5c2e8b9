// Package catalog reads and changes the ledger's records of files: it lists, locates,
// moves and removes them. It touches no shard.
package catalog

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// The types of an Entry.
const (
	TypeFile   = "file"
	TypeFolder = "folder"
)

// ErrFolder is the refusal of a call that needs a file and was given a folder.
var ErrFolder = fault.New(fault.Conflict, "it is a folder")

// Entry describes a version of a file, or a folder.
type Entry struct {
	Path     string
	Type     string
	Size     int64
	Version  int
	ETag     string
	Writer   string
	Modified time.Time
	Code     string
	Clusters []uint64

	Attributes *Attributes
	Retention  *Retention
	Held       bool
}

// VersionEntry describes a version of the file at path.
func VersionEntry(path string, v record.Version) Entry {
	return Entry{
		Path: path, Type: TypeFile, Size: v.Size, Version: v.Number, ETag: v.ID.String(),
		Writer: record.ReadableName(v.Writer), Modified: v.Time, Code: v.Code, Retention: retentionOf(v.Retention),
	}
}

func folderEntry(path string) Entry { return Entry{Path: path, Type: TypeFolder} }

// ParseETag gives the zero id for no tag, and a failed precondition for one that no
// version can have.
func ParseETag(tag string) (record.ID, error) {
	var id record.ID
	if tag == "" {
		return id, nil
	}
	if err := id.UnmarshalText([]byte(tag)); err != nil || id == (record.ID{}) {
		return id, fault.New(fault.Precondition, "no version has the ETag %.80q", tag)
	}
	return id, nil
}

// Resolver gives the member's keys and proofs. See access.Resolver.
type Resolver interface {
	access.FreshPaths
	WithTargets(ctx context.Context, from, to []string, need accesstree.Right, use func(from, to access.Target) error) error
}

// Catalog acts as one member. Concurrent calls share requests and transactions.
type Catalog struct {
	*Locator
	ledger   call.Ledger
	resolver Resolver
	removals batch.Queue[record.Removal, string]
}

// New returns a Catalog. The work that calls share runs until life ends.
func New(life context.Context, l call.Ledger, resolver Resolver) *Catalog {
	return &Catalog{
		Locator: NewLocator(life, l), ledger: l, resolver: resolver,
		removals: batch.Queue[record.Removal, string]{
			Lanes: removalLanes, Limit: removalBatch,
			Run: func(files []record.Removal) ([]string, error) { return ledger.Do(life, l.Submit, record.Remove, files) },
		},
	}
}
