package upload

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// ErrNoMultipart is the refusal of a call on an upload that the ledger does not have.
var ErrNoMultipart = fault.New(fault.NotFound, "no such upload; it may have been completed or aborted")

// Multiparts begins and finds multipart uploads. All that one needs is on the ledger, so it
// outlives the process.
type Multiparts struct {
	Uploader *Uploader
	Paths    access.FreshPaths
	// Keys is the member's own.
	Keys seal.Keyring
}

// MultipartInfo describes a multipart upload.
type MultipartInfo struct {
	Path    string
	ID      string
	Writer  string
	Started time.Time
}

func multipartInfo(path string, m record.Multipart) MultipartInfo {
	return MultipartInfo{Path: path, ID: m.ID.String(), Writer: record.ReadableName(m.Writer), Started: m.Time}
}

// Begin opens an upload for the file at path. Open gives the attributes back.
func (ms *Multiparts) Begin(ctx context.Context, path string, attributes *catalog.Attributes) (MultipartInfo, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return MultipartInfo{}, err
	}
	to, err := ms.Uploader.destinationOf(ctx, names)
	if err != nil {
		return MultipartInfo{}, access.PathError(path, err)
	}
	terms := record.MultipartTerms{Salt: record.NewID(), SegmentSize: to.fullSegment().Size}
	var begun record.Multipart
	err = ms.Paths.WithTarget(ctx, names, accesstree.Add, func(t access.Target) (err error) {
		if t.Space.Code != to.space.Code {
			return errSpaceReplaced
		}
		if terms.Attributes, err = attributes.Seal(ms.Keys.MultipartKey(t.Opaque, terms.Salt)); err != nil {
			return err
		}
		begun, err = ledger.Do(ctx, ms.Uploader.Ledger.Submit, record.BeginMultipart, record.NewMultipart{Access: t.Access(), MultipartTerms: terms})
		return err
	})
	return multipartInfo(record.JoinPath(names), begun), access.PathError(path, err)
}

// Open finds an upload that the member began.
func (ms *Multiparts) Open(ctx context.Context, path, id string) (*Multipart, error) {
	var m *Multipart
	err := ms.withUpload(ctx, path, id, accesstree.Add, func(t access.Target, found record.Multipart) error {
		if found.Writer != ms.Uploader.Member {
			return fault.New(fault.Denied, "the upload belongs to %s", record.ReadableName(found.Writer))
		}
		key := ms.Keys.MultipartKey(t.Opaque, found.Salt)
		m = &Multipart{
			MultipartInfo: multipartInfo(t.String(), found), Attributes: catalog.OpenAttributes(key, found.Attributes),
			uploader: ms.Uploader, names: t.Names, id: found.ID, segmentSize: found.SegmentSize, key: key,
		}
		if m.Attributes == nil && found.Attributes != nil {
			return fault.New(fault.Damaged, "the upload was not begun with this member's key")
		}
		return nil
	})
	return m, err
}

// Abort drops an upload with its pieces. It takes the upload's writer, or a manager.
func (ms *Multiparts) Abort(ctx context.Context, path, id string) error {
	return ms.withUpload(ctx, path, id, accesstree.List, func(t access.Target, found record.Multipart) error {
		return call.Submit(ctx, ms.Uploader.Ledger, record.AbortUpload, record.UploadRef{Access: t.Access(), ID: found.ID})
	})
}

// withUpload reads an upload with the strongest proof that the member has, if that is the right needed.
func (ms *Multiparts) withUpload(ctx context.Context, path, id string, need accesstree.Right, use func(access.Target, record.Multipart) error) error {
	names, err := record.SplitPath(path)
	if err != nil {
		return err
	}
	return access.PathError(path, withStrongest(ctx, ms.Paths, names, need, func(t access.Target) error {
		query := record.PiecesQuery{UploadRef: record.UploadRef{Access: t.Access()}}
		if query.ID.UnmarshalText([]byte(id)) != nil {
			return ErrNoMultipart
		}
		page, err := call.Ask(ctx, ms.Uploader.Ledger, record.Pieces, query)
		if err != nil {
			return orNoMultipart(err)
		}
		return use(t, page.Multipart)
	}))
}

// withStrongest is WithTarget with a proof of manage if the member has one, which reaches others' uploads too.
func withStrongest(ctx context.Context, paths access.Paths, names []string, need accesstree.Right, use func(access.Target) error) error {
	return paths.WithTarget(ctx, names, need, func(t access.Target) error {
		if t.Manages() {
			return paths.WithTarget(ctx, names, accesstree.Manage, use)
		}
		return use(t)
	})
}

// orNoMultipart is for the errors of the chaincode's multipart functions, which miss nothing else.
func orNoMultipart(err error) error {
	if fault.Is(err, fault.NotFound) {
		return ErrNoMultipart
	}
	return err
}

// Walk yields, in no useful order, the uploads at and below a path that the member may abort.
// It stops after an error.
func (ms *Multiparts) Walk(ctx context.Context, path string) iter.Seq2[MultipartInfo, error] {
	return func(yield func(MultipartInfo, error) bool) {
		roots, err := ms.rootsAt(ctx, path)
		if err != nil {
			yield(MultipartInfo{}, access.PathError(path, err))
		}
		for _, root := range roots {
			for cursor, more := "", true; more; more = cursor != "" {
				var page []MultipartInfo
				if page, cursor, err = ms.page(ctx, root, cursor); err != nil {
					yield(MultipartInfo{}, access.PathError(path, err))
					return
				}
				for _, info := range page {
					if !yield(info, nil) {
						return
					}
				}
			}
		}
	}
}

// rootsAt returns a path if a grant covers it, and otherwise the member's grants below it.
func (ms *Multiparts) rootsAt(ctx context.Context, path string) ([][]string, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return nil, err
	}
	refusal := ms.Paths.WithTarget(ctx, names, accesstree.List, func(access.Target) error { return nil })
	if refusal == nil {
		return [][]string{names}, nil
	}
	if !errors.Is(refusal, access.ErrOutside) {
		return nil, refusal
	}
	v, err := ms.Paths.FreshViewOf(ctx, names[0])
	if err != nil {
		return nil, err
	}
	var roots [][]string
	for _, grant := range v.GrantsBelow(names) {
		roots = append(roots, grant.Names)
	}
	if len(roots) == 0 {
		return nil, refusal
	}
	return roots, nil
}

func (ms *Multiparts) page(ctx context.Context, root []string, cursor string) (page []MultipartInfo, next string, err error) {
	err = withStrongest(ctx, ms.Paths, root, accesstree.List, func(t access.Target) error {
		rows, err := call.Ask(ctx, ms.Uploader.Ledger, record.Multiparts, record.AccessPage{Access: t.Access(), Page: record.Page{After: cursor}})
		next = rows.Next
		for _, m := range rows.Rows {
			if at, err := access.Reveal(t.Path, m.Path); err == nil {
				page = append(page, multipartInfo(at.String(), m))
			}
		}
		return err
	})
	return page, next, err
}
