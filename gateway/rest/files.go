package rest

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func (s *server) put(r request) error {
	switch {
	case r.Request.ContentLength > record.MaxFileSize:
		return refuse(http.StatusRequestEntityTooLarge, fault.Invalid, "the file is over the limit of 1 TiB")
	case strings.HasSuffix(r.path(), "/"):
		return fault.New(fault.Invalid, "the path must end in a file's name, not in a slash")
	case r.GetHeader("Content-Range") != "":
		return fault.New(fault.Invalid, "a PUT stores a whole version, so it cannot have a Content-Range")
	}
	return s.transfer(r, func() error {
		opts, err := r.conditions()
		if err != nil {
			return err
		}
		opts.Size = max(0, r.Request.ContentLength)
		body := &stream{request: r, tokens: s.tokens}
		info, err := r.client.Put(r.ctx, r.path(), body, opts)
		if err != nil {
			// A failed read also ends the context, which Put may notice first.
			return cmp.Or(body.broken, err)
		}
		if r.describe(info); info.Version == 1 {
			r.Status(http.StatusCreated)
		}
		return r.reply(info, nil)
	})
}

// conditions tests a change's If-Match and If-None-Match before any body is sent.
// It returns the state that they held in, for the ledger to insist on at the commit.
func (r request) conditions() (opts gateway.PutOptions, err error) {
	match, noneMatch := r.Request.Header.Values("If-Match"), r.Request.Header.Values("If-None-Match")
	if match == nil && noneMatch == nil {
		return opts, nil
	}
	switch f, err := r.client.Open(r.ctx, r.path(), 0); {
	case err == nil:
		opts.IfMatch = f.Info.ETag
	case errors.Is(err, gateway.ErrNotFound):
		opts.IfAbsent = true
	default:
		return opts, err
	}
	if match != nil && !matches(match, opts.IfMatch, false) || matches(noneMatch, opts.IfMatch, true) {
		return opts, errPrecondition
	}
	return opts, nil
}

func remove(r request) error {
	q := r.query()
	recursive := q.flag("recursive")
	if q.err != nil {
		return q.err
	}
	state, err := r.conditions()
	if err != nil {
		return err
	}
	if state.IfAbsent {
		return fault.New(fault.NotFound, "no such file or folder")
	}
	n, err := r.client.Remove(r.ctx, r.path(), gateway.RemoveOptions{Recursive: recursive, IfMatch: state.IfMatch})
	if errors.Is(err, gateway.ErrFolder) && !recursive {
		return fault.New(fault.Conflict, "%w; add ?recursive=true to remove everything in it", err)
	}
	return r.reply(gin.H{"files": n}, err)
}

func stat(r request) error { return r.reply(r.client.Stat(r.ctx, r.path())) }

func versions(r request) error {
	infos, err := r.client.Versions(r.ctx, r.path())
	return r.reply(gin.H{"versions": list(infos)}, err)
}

func move(r request) error {
	var body struct{ From, To string }
	if err := r.decode(&body); err != nil {
		return err
	}
	n, err := r.client.Move(r.ctx, body.From, body.To)
	return r.reply(gin.H{"files": n}, err)
}
