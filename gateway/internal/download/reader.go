package download

import (
	"bytes"
	"context"
	"io"
	"math"
	"sync"

	"github.com/decstore/decstore/internal/fault"
)

// Reader is a File as an io.ReadSeekCloser and an io.ReaderAt. Read streams from the
// present offset on, fetching ahead, until the next Seek elsewhere or Close. ReadAt fetches
// only what it is asked for, and may be called concurrently.
type Reader struct {
	ctx    context.Context
	file   *File
	offset int64
	stream io.Reader // from offset to the end, or nil
	stop   func()
}

// NewReader returns a Reader whose reads end with ctx.
func (f *File) NewReader(ctx context.Context) *Reader { return &Reader{ctx: ctx, file: f} }

// Read implements io.Reader. After an error, the next call starts afresh at the same offset.
func (r *Reader) Read(p []byte) (int, error) {
	if r.offset > r.file.Version.Size {
		return 0, io.EOF
	}
	if r.stream == nil {
		r.startStream()
	}
	n, err := r.stream.Read(p)
	r.offset += int64(n)
	if err != nil {
		r.endStream()
	}
	return n, err
}

func (r *Reader) startStream() {
	ctx, cancel := context.WithCancel(r.ctx)
	out, in := io.Pipe()
	// A reader that is dropped without Close is freed when its context ends.
	context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	offset := r.offset
	var writer sync.WaitGroup
	writer.Go(func() { in.CloseWithError(r.file.WriteRange(ctx, in, offset, math.MaxInt64)) })
	r.stream = out
	r.stop = func() {
		cancel()
		writer.Wait()
	}
}

func (r *Reader) endStream() {
	if r.stream != nil {
		r.stop()
		r.stream = nil
	}
}

// Seek implements io.Seeker.
func (r *Reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += r.offset
	case io.SeekEnd:
		offset += r.file.Version.Size
	default:
		return 0, fault.New(fault.Invalid, "%d is not a place to seek from", whence)
	}
	if offset < 0 {
		return 0, fault.New(fault.Invalid, "cannot seek to before the start of the file")
	}
	if offset != r.offset {
		r.endStream()
		r.offset = offset
	}
	return offset, nil
}

// ReadAt implements io.ReaderAt.
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) {
	if offset >= r.file.Version.Size {
		return 0, io.EOF
	}
	into := bytes.NewBuffer(p[:0:len(p)])
	err := r.file.WriteRange(r.ctx, into, offset, int64(len(p)))
	if err == nil && into.Len() < len(p) {
		err = io.EOF
	}
	return into.Len(), err
}

// Close ends any fetching, and gives its memory back.
func (r *Reader) Close() error {
	r.endStream()
	return nil
}
