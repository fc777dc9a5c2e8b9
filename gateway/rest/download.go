package rest

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"path"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
)

// get serves GET and HEAD, of a file or a folder.
func (s *server) get(r request) error {
	q := r.query()
	version := q.number("version", math.MaxInt32)
	opts := gateway.ListOptions{Recursive: q.flag("recursive"), Limit: q.number("limit", maxListing), Cursor: q.Get("cursor")}
	if q.err != nil {
		return q.err
	}
	if !strings.HasSuffix(r.path(), "/") {
		f, err := r.client.Open(r.ctx, r.path(), version)
		if err == nil {
			return s.download(r, f)
		}
		if version != 0 || !r.isFolder(err) {
			return err
		}
	}
	page, err := r.client.List(r.ctx, r.path(), opts)
	page.Entries = list(page.Entries)
	return r.reply(page, err)
}

// isFolder explains a refusal to open. A folder that only leads to a grant is
// denied, yet can be listed.
func (r request) isFolder(refusal error) bool {
	if errors.Is(refusal, gateway.ErrDenied) {
		info, err := r.client.Stat(r.ctx, r.path())
		return err == nil && info.Type == gateway.TypeFolder
	}
	return errors.Is(refusal, gateway.ErrFolder)
}

func (s *server) download(r request, f *gateway.File) error {
	info, header := f.Info, r.Request.Header
	if tags := header.Values("If-Match"); tags != nil && !matches(tags, info.ETag, false) {
		return errPrecondition
	}
	if matches(header.Values("If-None-Match"), info.ETag, true) {
		r.describe(info)
		r.Status(http.StatusNotModified)
		return nil
	}
	wanted := header.Get("Range")
	if tag := header.Get("If-Range"); tag != "" && tag != quoted(info.ETag) {
		wanted = ""
	}
	part, err := parseRange(wanted, info.Size)
	if err != nil {
		r.Header("Content-Range", fmt.Sprintf("bytes */%d", info.Size))
		return err
	}
	body := &stream{request: r, tokens: s.tokens, begin: func() { r.beginDownload(info, part) }}
	if r.Request.Method == http.MethodGet {
		err = s.transfer(r, func() error { return f.WriteRange(r.ctx, body, part.offset, part.length) })
	}
	return body.end(err)
}

var errPrecondition = fault.New(fault.Precondition, "the file is not as If-Match or If-None-Match requires")

func (r request) describe(info gateway.Info) {
	r.Header("ETag", quoted(info.ETag))
	r.Header("X-DecStore-Version", strconv.Itoa(info.Version))
}

// beginDownload never gives a type that a browser would display or run.
func (r request) beginDownload(info gateway.Info, part span) {
	r.describe(info)
	r.Header("Content-Type", "application/octet-stream")
	r.Header("Content-Disposition", attachment(path.Base(info.Path)))
	r.Header("Content-Length", strconv.FormatInt(part.length, 10))
	r.Header("Last-Modified", info.Modified.UTC().Format(http.TimeFormat))
	r.Header("Accept-Ranges", "bytes")
	if part.partial {
		r.Header("Content-Range", fmt.Sprintf("bytes %d-%d/%d", part.offset, part.offset+part.length-1, info.Size))
		r.Status(http.StatusPartialContent)
	}
}
