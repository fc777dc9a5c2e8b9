package nodeapi

import (
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Bounds on one request.
const (
	// MaxJSON bounds the JSON of any request.
	MaxJSON        = 1 << 20
	MaxStoreShards = record.MaxBatch
	// MaxStoreBytes leaves room for a code that makes shards larger than the segment.
	MaxStoreBytes = record.MaxSegmentSize * 9 / 8

	maxCodeName   = 32
	maxPrincipal  = 140
	maxOpaquePath = 12 << 10
	maxProof      = 128 << 10
	maxTreePaths  = 4096
	maxParts      = record.MaxFileSize / record.MinSegmentSize
)

// Request is the JSON of a route.
type Request interface {
	// Check refuses a field that is out of bounds.
	Check() error
}

func outOfBounds(what string, limit int) error {
	return fault.New(fault.Invalid, "%s must be from 0 to %d", what, limit)
}

// Check implements Request.
func (r ShardRef) Check() error {
	switch {
	case len(r.Code) > maxCodeName:
		return outOfBounds("the length of a code's name", maxCodeName)
	case r.Size < 0 || r.Size > record.MaxSegmentSize:
		return outOfBounds("the size of a segment", record.MaxSegmentSize)
	}
	return nil
}

// Check implements Request.
func (r Read) Check() error {
	if _, err := record.SpaceOf(r.Path); err != nil {
		return err
	}
	switch {
	case len(r.Claim.Role) > maxPrincipal:
		return outOfBounds("the length of a role's name", maxPrincipal)
	case len(r.Claim.Proof) > maxProof:
		return outOfBounds("the length of a proof", maxProof)
	case r.Part < 0 || r.Part > maxParts:
		return outOfBounds("the number of a part", maxParts)
	}
	return r.ShardRef.Check()
}

// ShortReads is the request of RouteReadShort.
type ShortReads []Read

// Check implements Request.
func (reads ShortReads) Check() error {
	if len(reads) > MaxShortReads {
		return outOfBounds("the number of reads", MaxShortReads)
	}
	for _, r := range reads {
		if err := r.Check(); err != nil {
			return err
		}
	}
	return nil
}

// Check implements Request.
func (s Store) Check() error {
	if len(s.Shards) == 0 || len(s.Shards) > MaxStoreShards {
		return fault.New(fault.Invalid, "a request takes 1 to %d shards", MaxStoreShards)
	}
	for _, shard := range s.Shards {
		if shard.Size <= 0 || shard.Size > record.MaxSegmentSize {
			return fault.New(fault.Invalid, "a segment of %d bytes is out of range", shard.Size)
		}
	}
	return nil
}

// Check implements Request.
func (s Segments) Check() error {
	if len(s.IDs) > record.MaxSegments {
		return outOfBounds("the number of segments", record.MaxSegments)
	}
	return nil
}

// Check implements Request.
func (q TreeQuery) Check() error {
	tooLong := func(path string) bool { return len(path) > maxOpaquePath }
	switch {
	case len(q.Principal) > maxPrincipal:
		return outOfBounds("the length of a principal's name", maxPrincipal)
	case len(q.Paths)+len(q.Prefixes) > maxTreePaths:
		return outOfBounds("the number of paths", maxTreePaths)
	case slices.ContainsFunc(q.Paths, tooLong) || slices.ContainsFunc(q.Prefixes, tooLong):
		return outOfBounds("the length of a path", maxOpaquePath)
	case len(q.Sync) > accesstree.MaxRequest:
		return outOfBounds("the length of a request to sync", accesstree.MaxRequest)
	}
	return nil
}

// Check implements Request. No field has a length.
func (StatusQuery) Check() error { return nil }

// Check implements Request. No field has a length.
func (Checking) Check() error { return nil }

// Check implements Request. No field has a length.
func (Probe) Check() error { return nil }
