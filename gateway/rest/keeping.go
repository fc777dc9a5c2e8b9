package rest

import (
	"errors"
	"math"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
)

func describeSpace(r request) error { return r.reply(r.client.DescribeSpace(r.ctx, r.Param("space"))) }

func makeFolder(r request) error { return r.done(r.client.MakeFolder(r.ctx, r.path())) }

func trash(r request) error {
	q := r.query()
	if q.err != nil {
		return q.err
	}
	return r.reply(r.client.ListTrash(r.ctx, r.path(), q.Get("cursor")))
}

func restore(r request) error {
	q := r.query()
	opts := gateway.RestoreOptions{Recursive: q.flag("recursive"), Entry: q.Get("entry")}
	if q.err != nil {
		return q.err
	}
	n, err := r.client.Restore(r.ctx, r.path(), opts)
	return r.reply(gin.H{"files": n}, recursiveHint(err))
}

func purge(r request) error {
	q := r.query()
	opts := gateway.PurgeOptions{Recursive: q.flag("recursive"), OverrideGovernance: q.flag("override_governance")}
	if q.err != nil {
		return q.err
	}
	n, err := r.client.Purge(r.ctx, r.path(), opts)
	return r.reply(gin.H{"files": n}, recursiveHint(err))
}

func recursiveHint(err error) error {
	if errors.Is(err, gateway.ErrFolder) {
		return fault.New(fault.Conflict, "%w; add ?recursive=true for everything in it", err)
	}
	return err
}

func (s *server) revert(r request) error {
	var body struct{ Version int }
	if err := r.decode(&body); err != nil {
		return err
	}
	return s.gate.Transfer(r.ctx, func() error {
		info, err := r.client.Revert(r.ctx, r.path(), body.Version)
		if err != nil {
			return err
		}
		r.describe(info)
		return r.reply(info, nil)
	})
}

func retain(r request) error {
	var body struct {
		Until      time.Time
		Version    int
		Governance bool
	}
	if err := r.decode(&body); err != nil {
		return err
	}
	if body.Until.IsZero() {
		return fault.New(fault.Invalid, "`until` must give a time")
	}
	return r.done(r.client.Retain(r.ctx, r.path(), body.Until, gateway.RetainOptions{Version: body.Version, Governance: body.Governance}))
}

func clearGovernance(r request) error {
	q := r.query()
	opts := gateway.RetainOptions{Version: q.number("version", math.MaxInt32), Governance: true}
	if q.err != nil {
		return q.err
	}
	return r.done(r.client.Retain(r.ctx, r.path(), time.Time{}, opts))
}

func holds(r request) error {
	found, err := r.client.Holds(r.ctx, r.path())
	return r.reply(gin.H{"holds": found}, err)
}

func setHold(r request) error { return r.done(r.client.SetHold(r.ctx, r.path())) }

func clearHold(r request) error { return r.done(r.client.ClearHold(r.ctx, r.path())) }

// attributesHeader carries a put's attributes as JSON. A header of its own keeps a
// client's default Content-Type from being recorded.
const attributesHeader = "X-DecStore-Attributes"

func (r request) attributes() (*gateway.Attributes, error) {
	text := r.GetHeader(attributesHeader)
	if text == "" {
		return nil, nil
	}
	attributes := new(gateway.Attributes)
	return attributes, decodeObject(attributesHeader, []byte(text), attributes)
}
