package rest

import (
	"path"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
)

func (s *server) archive(r request) error {
	q := r.query()
	opts := gateway.ArchiveOptions{Names: q.Values["name"], DryRun: q.flag("dry_run")}
	if q.err != nil {
		return q.err
	}
	body := r.caller.Download(r.Writer, func() {
		r.Header("Content-Type", "application/zip")
		r.Header("Content-Disposition", front.Attachment(path.Base(r.path())+".zip"))
	})
	return s.gate.Transfer(r.ctx, func() error {
		result, err := r.client.WriteArchive(r.ctx, r.path(), body, opts)
		if opts.DryRun {
			return r.reply(result, err)
		}
		if err != nil && r.Writer.Written() {
			r.Writer.Flush() // The last bytes are what shows a reader that a file is unfinished.
		}
		return err
	})
}
