package serve

import (
	"context"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/storagenode/internal/access"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// firstLook is how long a status waits for the first looks at new disks, so that a
// node is not called incomplete for a cluster that was opened an instant ago.
const firstLook = 250 * time.Millisecond

func (s *Server) ping(r request) error {
	caller, _ := r.from.Node()
	if caller == s.Shelf.Self {
		const maxProbe = 256
		probe, err := decode[nodeapi.Probe](r.body, r.Request.ContentLength, maxProbe)
		if err != nil {
			return err
		}
		s.OnSelf(probe.Instance, r.host())
	}
	return r.sendJSON(s.Account.Pulse(caller))
}

// admitForStatus does not let a caller wait long for a ledger that is known to be in trouble.
// If nobody can be checked, the refusal at least says why.
func (s *Server) admitForStatus(ctx context.Context, c access.Caller) error {
	troubles := s.Account.Status().Troubles
	outage := slices.IndexFunc(troubles, func(t nodeapi.Trouble) bool {
		return t.Part == nodeapi.PartLedger && t.Cause == nodeapi.CauseUnreachable
	})
	if outage < 0 {
		return s.Guard.AsAnyone(ctx, c)
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	err := s.Guard.AsAnyone(ctx, c)
	if fault.Is(err, fault.Unavailable) {
		return fault.New(fault.Unavailable, "%s", troubles[outage].Detail)
	}
	return err
}

func (s *Server) status(r request, q nodeapi.StatusQuery) error {
	s.awaitFirstLooks(r.ctx, q)
	status := s.Account.Status()
	status.Disks = []nodeapi.DiskStatus{}
	for _, c := range s.clusters(q) {
		for _, d := range c.Disks() {
			condition := d.Condition()
			status.Disks = append(status.Disks, nodeapi.DiskStatus{
				DiskRef: d.Ref, Used: d.Usage().Live, Checked: condition.Checked, Missing: len(condition.Missing), Aside: d.Aside.Load(),
			})
		}
	}
	return r.sendJSON(status)
}

func (s *Server) clusters(q nodeapi.StatusQuery) []*shelf.Cluster {
	if q.Cluster == 0 {
		return s.Shelf.All()
	}
	if c := s.Shelf.Get(q.Cluster); c != nil {
		return []*shelf.Cluster{c}
	}
	return nil
}

func (s *Server) awaitFirstLooks(ctx context.Context, q nodeapi.StatusQuery) {
	ctx, cancel := context.WithTimeout(ctx, firstLook)
	defer cancel()
	unseen := func(c *shelf.Cluster) bool {
		row := c.Row()
		mayBeOwn := row.Generation == 0 || row.IndexOf(s.Shelf.Self) >= 0
		return mayBeOwn && !row.Fenced() && !c.Condition().Checked
	}
	for {
		changed := s.Shelf.Changed()
		if !slices.ContainsFunc(s.clusters(q), unseen) || !loop.Await(ctx, changed, firstLook) {
			return
		}
	}
}

func (s *Server) check(r request, how nodeapi.Checking) error {
	release, err := s.limits.checks.Take(r.ctx, r.party, 1)
	if err != nil {
		return err
	}
	defer release()
	findings, err := s.Checker.CheckAll(r.ctx, how)
	if err != nil {
		return err
	}
	return r.sendJSON(findings)
}

// suspect takes a caller's word only as a reason to look.
func (s *Server) suspect(r request, in nodeapi.Segments) error {
	d, err := s.Shelf.Disk(in.DiskRef)
	if err != nil {
		return err
	}
	if !s.limits.mayDoubt(r.party.Group, len(in.IDs)) {
		return fault.New(fault.Unavailable, "the node has had too many reports from %s", r.party.Group)
	}
	d.Cluster.Doubt(in.IDs...)
	return nil
}
