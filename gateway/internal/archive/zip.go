package archive

import (
	"archive/zip"
	"compress/flate"
	"context"
	"io"
	"io/fs"
	"time"

	"github.com/decstore/decstore/gateway/internal/catalog"
)

// zipStream writes one ZIP file from start to end.
type zipStream struct {
	zip      *zip.Writer
	sent     int64
	progress func(bytes int)
	deflater *flate.Writer
}

func newZipStream(w io.Writer, progress func(bytes int)) *zipStream {
	z := &zipStream{progress: progress}
	z.zip = zip.NewWriter(observed{w, func(n int) { z.sent += int64(n) }})
	z.zip.RegisterCompressor(zip.Deflate, z.deflate)
	return z
}

// deflate compresses nothing: most documents already are. Its blocks only let a reader that
// cannot seek find where a file ends, which the method "stored" would not.
func (z *zipStream) deflate(w io.Writer) (_ io.WriteCloser, err error) {
	if z.deflater == nil {
		z.deflater, err = flate.NewWriter(w, flate.NoCompression)
		return z.deflater, err
	}
	z.deflater.Reset(w)
	return z.deflater, nil
}

// add writes a file, or a folder if open is nil. After an error the last entry is an unfinished file.
func (z *zipStream) add(ctx context.Context, name string, open opener) error {
	if open == nil {
		_, err := z.begin(name, fs.ModeDir|0o755, time.Now())
		return err
	}
	source, err := open()
	if err != nil {
		if z.sent > 0 {
			_, _ = z.begin(name, 0o644, time.Now()) // the first error is the one to report
		}
		return err
	}
	entry := source.Entry()
	w, err := z.begin(name, modeOf(entry), timeOf(entry))
	if err != nil {
		return err
	}
	return source.WriteRange(ctx, observed{w, z.progress}, 0, entry.Size)
}

func (z *zipStream) begin(name string, mode fs.FileMode, modified time.Time) (io.Writer, error) {
	// Windows shows a ZIP file's times as they are written, with no zone.
	header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: modified.Local()}
	header.SetMode(mode)
	return z.zip.CreateHeader(header)
}

// abandon sends the header of the unfinished file, unless nothing has been sent. A reader that
// goes by the headers alone would take a stream that ends between two files for a whole one.
func (z *zipStream) abandon() {
	if z.sent > 0 {
		_ = z.zip.Flush() // the first error is the one to report
	}
}

func (z *zipStream) finish() error { return z.zip.Close() }

func modeOf(entry catalog.Entry) fs.FileMode {
	if entry.Attributes != nil && entry.Attributes.Executable {
		return 0o755
	}
	return 0o644
}

// timeOf returns the file's own time if ZIP can state it, and otherwise when it was stored.
func timeOf(entry catalog.Entry) time.Time {
	if a := entry.Attributes; a != nil && a.Modified.Year() > 1980 && a.Modified.Year() < 2106 {
		return a.Modified
	}
	return entry.Modified
}

// observed is a writer that tells count, unless that is nil, how much it has written.
type observed struct {
	io.Writer
	count func(bytes int)
}

func (o observed) Write(p []byte) (int, error) {
	n, err := o.Writer.Write(p)
	if o.count != nil {
		o.count(n)
	}
	return n, err
}
