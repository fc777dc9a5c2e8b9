package gateway

import (
	"context"
	"io"

	"github.com/decstore/decstore/gateway/internal/upload"
)

// PutOptions qualifies a Put. The zero value suits most.
type PutOptions struct {
	// Size is the expected length, if it is known. It saves memory, and refuses a
	// file over the limit at once. The content is whatever the reader gives.
	Size int64
	// IfMatch is the ETag that the latest version must have.
	IfMatch string
	// IfAbsent refuses to add a version to a file that exists.
	IfAbsent bool
	// Attributes is stored with the version, unless it is nil. It is read again once the
	// content has ended, so the reader may add checksums before it returns io.EOF.
	Attributes *Attributes
}

// Put stores what r gives as the next version of the file at path, creating the
// file and its folders if need be. When it returns nil, every shard is durable and
// the ledger names the version; until then nothing of it shows.
//
// If r is a regular file, or passes on the Stat method of one, and the file changes
// while it is read, nothing is stored and the error is ErrConflict.
func (c *Client) Put(ctx context.Context, path string, r io.Reader, opts PutOptions) (Info, error) {
	entry, err := c.uploader.Put(ctx, path, r, upload.Options(opts))
	return Info(entry), err
}

// AbortAbandoned frees the space of puts that will never finish: those whose process
// on this machine has died, and those, by this member or in folders that it manages,
// that have recorded nothing for a day; or for a week, if they are S3's multipart uploads.
// It returns how many there were.
func (c *Client) AbortAbandoned(ctx context.Context) (int, error) {
	return c.unfinished.AbortAbandoned(ctx, c.resolver)
}
