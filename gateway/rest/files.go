package rest

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func (s *server) put(r request) error {
	switch {
	case r.Request.ContentLength > record.MaxFileSize:
		return front.Refuse(http.StatusRequestEntityTooLarge, fault.Invalid, "the file is over the limit of 1 TiB")
	case strings.HasSuffix(r.path(), "/"):
		return fault.New(fault.Invalid, "the path must end in a file's name, not in a slash")
	case r.GetHeader("Content-Range") != "":
		return fault.New(fault.Invalid, "a PUT stores a whole version, so it cannot have a Content-Range")
	}
	return s.gate.Transfer(r.ctx, func() error {
		opts, err := r.checkConditions()
		if err != nil {
			return err
		}
		opts.Attributes, err = r.attributes()
		if err != nil {
			return err
		}
		opts.Size = max(0, r.Request.ContentLength)
		body := r.caller.Upload(r.Request.Body)
		info, err := r.client.Put(r.ctx, r.path(), body, opts)
		if err != nil {
			return cmp.Or(body.Err(), err)
		}
		r.describe(info)
		if info.Version == 1 {
			r.Status(http.StatusCreated)
		}
		return r.reply(info, nil)
	})
}

// checkConditions tests a change's conditions before any body is sent. It returns the
// state in which they held, for the ledger to insist on at the commit.
func (r request) checkConditions() (gateway.PutOptions, error) {
	conditions := front.ConditionsOf(r.Request.Header)
	if !conditions.RestrictChange() {
		return gateway.PutOptions{}, nil
	}
	latest, err := r.client.Open(r.ctx, r.path(), 0)
	switch {
	case errors.Is(err, gateway.ErrNotFound):
		return gateway.PutOptions{IfAbsent: true}, conditions.CheckChange(front.Version{})
	case errors.Is(err, gateway.ErrFolder):
		return gateway.PutOptions{}, fault.New(fault.Conflict, "%w, and only a file has an ETag or a date for a condition to test", err)
	case err != nil:
		return gateway.PutOptions{}, err
	}
	return gateway.PutOptions{IfMatch: latest.Info.ETag}, conditions.CheckChange(versionOf(latest.Info))
}

func remove(r request) error {
	q := r.query()
	recursive := q.flag("recursive")
	if q.err != nil {
		return q.err
	}
	state, err := r.checkConditions()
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
	if err != nil {
		return err
	}
	result := gin.H{"files": n}
	// The files are gone whether or not this can be told.
	if space, err := r.client.Space(r.ctx, r.path()); err == nil && space.Protected && n > 0 {
		result["trash"] = true
	}
	return r.reply(result, nil)
}

func stat(r request) error { return r.reply(r.client.Stat(r.ctx, r.path())) }

func versions(r request) error {
	infos, err := r.client.Versions(r.ctx, r.path())
	return r.reply(gin.H{"versions": list(infos)}, err)
}

func move(r request) error {
	var body struct {
		From, To   string
		WithGrants bool `json:"with_grants"`
	}
	if err := r.decode(&body); err != nil {
		return err
	}
	if body.WithGrants {
		n, grants, err := r.client.MoveWithGrants(r.ctx, body.From, body.To)
		return r.reply(gin.H{"files": n, "grants": grants}, err)
	}
	n, err := r.client.Move(r.ctx, body.From, body.To)
	return r.reply(gin.H{"files": n}, err)
}
