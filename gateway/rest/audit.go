package rest

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
)

func (s *server) auditLog(r request) error {
	q := r.query()
	csv := q.either("format", "json", "csv")
	filter := gateway.AuditFilter{
		Member: q.Get("member"), Org: q.Get("org"), Space: q.Get("space"), Path: q.Get("path"), Action: q.Get("action"),
		Since: q.time("since"), Until: q.time("until"),
		Limit: q.number("limit", gateway.MaxAuditPage), Cursor: q.Get("cursor"), NewestFirst: q.either("order", "oldest", "newest"),
	}
	if q.err != nil {
		return q.err
	}
	if csv {
		return s.gate.Transfer(r.ctx, func() error { return exportLog(r, filter) })
	}
	page, err := r.client.AuditLog(r.ctx, filter)
	page.Entries = list(page.Entries)
	return r.reply(page, err)
}

// exportLog writes one page as CSV if the filter has a limit, and otherwise them all.
func exportLog(r request, filter gateway.AuditFilter) error {
	whole := filter.Limit == 0
	if whole {
		filter.Limit = gateway.MaxAuditPage
	}
	noted := map[string]bool{}
	body := r.caller.Download(r.Writer, func() {
		r.Header("X-DecStore-Notes", strings.Join(slices.Sorted(maps.Keys(noted)), ", "))
		r.Header("Content-Type", "text/csv; charset=utf-8")
		r.Header("Content-Disposition", front.Attachment("audit.csv"))
		if !whole {
			r.Header("X-DecStore-Next", filter.Cursor)
		}
	})
	for first := true; ; {
		page, err := r.client.AuditLog(r.ctx, filter)
		if err != nil {
			return err
		}
		filter.Cursor = page.Next
		last := !whole || page.Next == ""
		for _, note := range page.Notes {
			noted[note.Kind] = true
		}
		if len(page.Entries) == 0 && !last {
			continue // Until something is sent, a space or path that turns out unknown can still be refused.
		}
		if err := gateway.WriteAuditCSV(body, page.Entries, first); err != nil || last {
			return err
		}
		first = false
	}
}

func (s *server) auditChain(r request) error {
	return s.gate.Transfer(r.ctx, func() error { return r.reply(r.client.AuditChain(r.ctx)) })
}

func (s *server) auditStorage(r request) error {
	q := r.query()
	samples := q.number("samples", gateway.MaxAuditSamples)
	if q.err != nil {
		return q.err
	}
	return s.gate.Transfer(r.ctx, func() error { return r.reply(r.client.AuditStorage(r.ctx, samples)) })
}

func receipt(r request) error {
	q := r.query()
	version := q.number("version", math.MaxInt32)
	if q.err != nil {
		return q.err
	}
	return r.reply(r.client.Receipt(r.ctx, r.path(), version))
}
