package serve

import (
	"context"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// firstLook is how long a status waits for the first looks at new disks, so that a
// node is not called incomplete for a cluster that was opened an instant ago.
const firstLook = 250 * time.Millisecond

func (s *Server) ping(r request, _ any) error { return r.sendJSON(s.Account.Pulse()) }

func (s *Server) status(r request, _ any) error {
	s.awaitFirstLooks(r.ctx)
	status := s.Account.Status()
	status.Disks = []nodeapi.DiskStatus{}
	for _, d := range s.Shelf.Disks() {
		condition := d.Cluster.Condition()
		status.Disks = append(status.Disks, nodeapi.DiskStatus{
			DiskRef: d.Ref, Used: d.Usage().Live, Checked: condition.Checked, Missing: len(condition.Missing),
		})
	}
	return r.sendJSON(status)
}

func (s *Server) awaitFirstLooks(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, firstLook)
	defer cancel()
	unseen := func(c *shelf.Cluster) bool {
		row := c.Row()
		return !c.Condition().Checked && !row.Fenced()
	}
	for {
		changed := s.Shelf.Changed()
		if !slices.ContainsFunc(s.Shelf.All(), unseen) || !loop.Await(ctx, changed, firstLook) {
			return
		}
	}
}

// check runs one at a time, as any member may ask.
func (s *Server) check(r request, how nodeapi.Checking) error {
	s.checking.Lock()
	defer s.checking.Unlock()
	findings, err := s.Checker.CheckAll(r.ctx, how)
	if err != nil {
		return err
	}
	return r.sendJSON(findings)
}

// suspect takes a reader's word only as a reason to look.
func (s *Server) suspect(_ request, in nodeapi.Segments) error {
	d, err := s.Shelf.Disk(in.DiskRef)
	if err != nil {
		return err
	}
	d.Cluster.Doubt(in.IDs...)
	return nil
}
