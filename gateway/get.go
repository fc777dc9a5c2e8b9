package gateway

import (
	"context"
	"io"

	"github.com/decstore/decstore/gateway/internal/download"
)

// File is one version of a file, ready to be read. It holds no resources.
type File struct {
	// Info describes the version. Its Clusters are not filled in.
	Info Info

	file *download.File
}

// Open finds a version of the file at path; 0 is the latest.
func (c *Client) Open(ctx context.Context, path string, version int) (*File, error) {
	f, err := c.downloader.Open(ctx, path, version)
	if err != nil {
		return nil, err
	}
	return &File{Info: Info(f.Entry()), file: f}, nil
}

// Get writes the latest version of the file at path to w.
func (c *Client) Get(ctx context.Context, path string, w io.Writer) (Info, error) {
	f, err := c.Open(ctx, path, 0)
	if err != nil {
		return Info{}, err
	}
	return f.Info, f.WriteRange(ctx, w, 0, f.Info.Size)
}

// WriteRange writes length bytes from offset on to w, or fewer if the file ends
// first. Every block is checked against the ledger before any of it is written; one
// that is wrong, missing or slow is replaced from the other shards. After an error,
// w has received a correct prefix.
func (f *File) WriteRange(ctx context.Context, w io.Writer, offset, length int64) error {
	return f.file.WriteRange(ctx, w, offset, length)
}

// Reader reads a File with the checks of WriteRange. Read streams from the present offset
// on and fetches ahead, so a Reader must be closed. ReadAt fetches only the stripes that
// it needs, and may be called concurrently.
type Reader interface {
	io.ReadSeekCloser
	io.ReaderAt
}

// Reader returns a Reader at the start of the file. Its reads end with ctx.
func (f *File) Reader(ctx context.Context) Reader { return f.file.NewReader(ctx) }
