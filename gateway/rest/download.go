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
	"github.com/decstore/decstore/gateway/internal/front"
)

// get serves GET and HEAD, of a file or a folder.
func (s *server) get(r request) error {
	q := r.query()
	version := q.number("version", math.MaxInt32)
	opts := gateway.ListOptions{Recursive: q.flag("recursive"), Limit: q.number("limit", maxListing), Cursor: q.Get("cursor"), Folders: q.flag("folders")}
	preview := q.flag("preview")
	if q.err != nil {
		return q.err
	}
	var shownAs string
	if preview {
		var err error
		shownAs, err = previewType(r.path())
		if err != nil {
			return err
		}
	}
	if !strings.HasSuffix(r.path(), "/") {
		f, err := r.client.Open(r.ctx, r.path(), version)
		if err == nil {
			return s.download(r, f, shownAs)
		}
		if version != 0 || preview || !r.isFolder(err) {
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

// download sends an attachment, unless shownAs names the type of a preview.
func (s *server) download(r request, f *gateway.File, shownAs string) error {
	conditions := front.ConditionsOf(r.Request.Header)
	notModified, err := conditions.CheckRead(versionOf(f.Info))
	if err != nil {
		return err
	}
	if notModified {
		r.describe(f.Info)
		r.Status(http.StatusNotModified)
		return nil
	}
	part := front.Span{Length: f.Info.Size}
	if conditions.AllowsRange(versionOf(f.Info)) {
		part, err = front.ParseRange(r.GetHeader("Range"), f.Info.Size)
	}
	if err != nil {
		r.Header("Content-Range", fmt.Sprintf("bytes */%d", f.Info.Size))
		return err
	}
	body := r.caller.Download(r.Writer, func() {
		r.beginDownload(f.Info, part)
		if shownAs != "" {
			showInline(r.Writer.Header(), shownAs)
		}
	})
	if r.Request.Method == http.MethodGet {
		err := s.gate.Transfer(r.ctx, func() error { return f.WriteRange(r.ctx, body, part.Offset, part.Length) })
		if err != nil {
			return err
		}
	}
	body.Begin()
	return nil
}

func versionOf(info gateway.Info) front.Version {
	return front.Version{ETag: info.ETag, Modified: info.Modified}
}

// describe sets the headers that name a version.
func (r request) describe(info gateway.Info) {
	versionOf(info).SetHeaders(r.Writer.Header())
	r.Header("X-DecStore-Version", strconv.Itoa(info.Version))
}

// beginDownload never gives a type that a browser would display or run.
func (r request) beginDownload(info gateway.Info, part front.Span) {
	r.describe(info)
	r.Header("Content-Type", "application/octet-stream")
	r.Header("Content-Disposition", front.Attachment(path.Base(info.Path)))
	r.Header("Content-Length", strconv.FormatInt(part.Length, 10))
	r.Header("Accept-Ranges", "bytes")
	if part.Partial {
		r.Header("Content-Range", part.ContentRange(info.Size))
		r.Status(http.StatusPartialContent)
	}
}
