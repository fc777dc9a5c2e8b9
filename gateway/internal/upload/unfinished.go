package upload

import (
	"context"
	"errors"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// abandonedAfter is how long an upload from another machine may go without a new
	// segment before it counts as abandoned.
	abandonedAfter = 24 * time.Hour
	// multipartPatience makes that a week for a multipart upload, which its client can take up again.
	multipartPatience = 7
	abortTimeout      = 10 * time.Second
)

// Unfinished frees the space of puts that the ledger has a part of, and that will never finish.
type Unfinished struct {
	life    context.Context
	ledger  call.Ledger
	markers string
}

// NewUnfinished returns an Unfinished that keeps the member's markers in a folder. Its
// aborts outlast their callers, and end with life.
func NewUnfinished(life context.Context, l call.Ledger, markers string) *Unfinished {
	return &Unfinished{life: life, ledger: l, markers: markers}
}

// begin marks an upload as under way, and takes the chance to clear up after dead ones.
func (u *Unfinished) begin(ref record.UploadRef) *marker {
	go func() { _, _ = u.abortOrphans() }()
	return writeMarker(u.markers, ref)
}

// end aborts an upload that has failed. If that fails too, its marker stays for a later try.
func (u *Unfinished) end(m *marker, failed bool) {
	defer m.unlock()
	if !failed || u.abort(m.ref) == nil {
		m.remove()
	}
}

func (u *Unfinished) abort(ref record.UploadRef) error {
	ctx, cancel := context.WithTimeout(u.life, abortTimeout)
	defer cancel()
	return call.Submit(ctx, u.ledger, record.AbortUpload, ref)
}

// abortOrphans aborts the uploads of this member's dead processes on this machine.
func (u *Unfinished) abortOrphans() (aborted int, failures error) {
	for m := range orphanedMarkers(u.markers) {
		err := u.abort(m.ref)
		switch {
		case err == nil:
			aborted++
			m.remove()
		case fault.Is(err, fault.Denied):
			m.remove() // An upload that is gone from the ledger is refused as another's would be.
		default:
			failures = errors.Join(failures, err)
		}
		m.unlock()
	}
	return aborted, failures
}

// AbortAbandoned aborts the uploads whose process on this machine has died, and those
// within the member's reach that have recorded nothing for a day, or multipart ones for a week. It counts them.
func (u *Unfinished) AbortAbandoned(ctx context.Context, resolver access.FreshPaths) (int, error) {
	aborted, err := u.abortOrphans()
	if err != nil {
		return aborted, err
	}
	v, err := resolver.FreshView(ctx)
	if err != nil {
		return aborted, err
	}
	for _, space := range v.Spaces() {
		for _, grant := range space.Grants() {
			if grant.Right < accesstree.Add {
				continue
			}
			err := resolver.WithTarget(ctx, grant.Names, grant.Right, func(t access.Target) error {
				n, err := u.AbortUnder(ctx, t, abandonedAfter)
				aborted += n
				return err
			})
			if err != nil && !fault.Is(err, fault.Denied, fault.NotFound) {
				return aborted, err
			}
		}
	}
	return aborted, nil
}

// AbortUnder aborts the uploads under a path that have been idle for so long, or all for 0.
// A multipart upload gets multipartPatience times as long.
func (u *Unfinished) AbortUnder(ctx context.Context, t access.Target, idle time.Duration) (aborted int, err error) {
	puts, err := u.idlePuts(ctx, t, idle)
	if err != nil {
		return 0, err
	}
	multiparts, err := u.idleMultiparts(ctx, t, multipartPatience*idle)
	if err != nil {
		return 0, err
	}
	for _, ref := range append(puts, multiparts...) {
		if err := u.abort(ref); err != nil {
			return aborted, err
		}
		aborted++
	}
	return aborted, nil
}

func isIdle(latest time.Time, idle time.Duration) bool { return idle == 0 || time.Since(latest) > idle }

func (u *Unfinished) idlePuts(ctx context.Context, t access.Target, idle time.Duration) (refs []record.UploadRef, err error) {
	uploads, err := call.AllAt(ctx, u.ledger, record.Uploads, t.Access())
	for _, upload := range uploads {
		if isIdle(upload.Time, idle) {
			refs = append(refs, record.UploadRef{Access: record.Access{Path: upload.Path, Claim: t.Claim}, ID: upload.ID})
		}
	}
	return refs, err
}

func (u *Unfinished) idleMultiparts(ctx context.Context, t access.Target, idle time.Duration) (refs []record.UploadRef, err error) {
	multiparts, err := call.AllAt(ctx, u.ledger, record.Multiparts, t.Access())
	if err != nil {
		return nil, err
	}
	for _, m := range multiparts {
		if !isIdle(m.Time, idle) {
			continue
		}
		ref := record.UploadRef{Access: record.Access{Path: m.Path, Claim: t.Claim}, ID: m.ID}
		busy, err := u.hasRecentPiece(ctx, ref, idle)
		if err != nil && !fault.Is(err, fault.NotFound) {
			return nil, err
		}
		if err == nil && !busy {
			refs = append(refs, ref)
		}
	}
	return refs, nil
}

func (u *Unfinished) hasRecentPiece(ctx context.Context, ref record.UploadRef, idle time.Duration) (bool, error) {
	query := record.PiecesQuery{UploadRef: ref, Limit: record.MaxPieces}
	for more := idle > 0; more; {
		page, err := call.Ask(ctx, u.ledger, record.Pieces, query)
		if err != nil {
			return false, err
		}
		for _, p := range page.Pieces {
			if !isIdle(p.Time, idle) {
				return true, nil
			}
			query.After = p.Number
		}
		more = page.More
	}
	return false, nil
}
