package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/units"
	"github.com/decstore/decstore/network/fabric"
	"github.com/decstore/decstore/storagenode"
)

// The defaults and limits of a local network.
const (
	DefaultOrgs     = 3
	DefaultNodes    = 6
	DefaultCapacity = 10 << 30
	maxOrgs         = 16
	maxNodes        = 128
	minNodes        = 3
	minLostAfter    = 500 * time.Millisecond
	startTimeout    = 3 * time.Minute
)

// Options describes a local network. A zero field takes its default, or on a
// resume what the network has. Only LostAfter, SignIn and Mail can differ on a resume.
type Options struct {
	// Ledger is Embedded or Fabric.
	Ledger      string
	Orgs, Nodes int
	// Capacity is each node's, and DiskSize each virtual disk's, in bytes.
	Capacity, DiskSize int64
	LostAfter          time.Duration
	// BatchTimeout is how long Fabric's orderers wait to fill a block. The default is 5 ms,
	// and Fabric's own is 2 s. The embedded ledger has none.
	BatchTimeout time.Duration
	// SignIn, unless it is nil, replaces what the gateway had and restarts it. One with no
	// issuer turns that off.
	SignIn *rest.SignIn
	// Mail does likewise, and one with no server turns e-mail off.
	Mail *rest.Mail
	// Program is the decstore binary. Empty means this one.
	Program string
}

// Up creates the network in dir or resumes it, starting whatever is not running,
// and returns when it is ready. The processes outlive the caller.
//
// If a network that has run before has a usable ledger, Up starts every part that it
// can, leaves those running, and names the others in its error. After any other
// failure it stops the processes that it started.
func Up(ctx context.Context, dir string, opts Options) (*Local, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	l, err := newLocal(dir, opts.Program)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(l.Dir(), 0o700); err != nil {
		return nil, err
	}
	unlock, err := l.lock(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := l.configure(opts); err != nil {
		return nil, err
	}
	before := l.Running()
	existing := l.s.Populated
	usable, err := l.startLedger(ctx)
	if usable {
		err = errors.Join(err, l.startRest(ctx))
	}
	if err == nil {
		return l, nil
	}
	interrupted := errors.Is(ctx.Err(), context.Canceled)
	if existing && usable && !interrupted {
		return nil, fault.New(fault.KindOf(err), "%w; the rest of the network is running", err)
	}
	started := slices.DeleteFunc(l.Running(), func(name string) bool { return slices.Contains(before, name) })
	return nil, errors.Join(err, l.procs.Stop(started...))
}

func (l *Local) configure(opts Options) error {
	err := l.load()
	if errors.Is(err, ErrNotLocal) {
		err = l.create(opts)
	}
	if err != nil {
		return err
	}
	s := &l.s
	for _, fixed := range []struct {
		flag        string
		differs     bool
		description any
	}{
		{"ledger", cmp.Or(opts.Ledger, s.Ledger) != s.Ledger, s.Ledger},
		{"orgs", cmp.Or(opts.Orgs, s.Orgs) != s.Orgs, s.Orgs},
		{"nodes", cmp.Or(opts.Nodes, s.FirstNodes) != s.FirstNodes && opts.Nodes != len(s.Nodes), s.FirstNodes},
		{"capacity", cmp.Or(opts.Capacity, s.Capacity) != s.Capacity, units.FormatSize(s.Capacity)},
		{"disk-size", cmp.Or(opts.DiskSize, s.DiskSize) != s.DiskSize, units.FormatSize(s.DiskSize)},
	} {
		if fixed.differs {
			return fault.New(fault.Invalid, "the network in %s was created with --%s %v; leave the flag out, or use another --dir", l.dir, fixed.flag, fixed.description)
		}
	}
	if cmp.Or(opts.BatchTimeout, s.BatchTimeout) != s.BatchTimeout {
		return fault.New(fault.Invalid, "the batch timeout of the network in %s was fixed when it was created", l.dir)
	}
	s.LostAfter = cmp.Or(opts.LostAfter, s.LostAfter)
	if s.LostAfter < minLostAfter {
		return fault.New(fault.Invalid, "--lost-after must be at least %s", minLostAfter)
	}
	if s.Ledger == Fabric {
		if err := fabric.Check(); err != nil {
			return err
		}
	}
	if err := l.configureGateway(opts); err != nil {
		return err
	}
	return l.save()
}

func (l *Local) create(opts Options) error {
	if err := l.checkUnused(); err != nil {
		return err
	}
	if _, err := l.dir.Connection(); err == nil {
		return fault.New(fault.Conflict, "%s holds a connection to another network; use another --dir", l.dir)
	}
	s := settings{
		Format: settingsFormat, Ledger: cmp.Or(opts.Ledger, Embedded), Orgs: cmp.Or(opts.Orgs, DefaultOrgs), FirstNodes: cmp.Or(opts.Nodes, DefaultNodes),
		Capacity: cmp.Or(opts.Capacity, DefaultCapacity), DiskSize: cmp.Or(opts.DiskSize, record.DefaultDiskSize), LostAfter: storagenode.DefaultLostAfter,
		BatchTimeout: opts.BatchTimeout,
	}
	switch {
	case s.Ledger != Embedded && s.Ledger != Fabric:
		return fault.New(fault.Invalid, "the ledger is %s or %s, not %.40q", Embedded, Fabric, s.Ledger)
	case s.BatchTimeout < 0 || (s.BatchTimeout > 0 && s.Ledger != Fabric):
		return fault.New(fault.Invalid, "a batch timeout must be positive, and is only for the ledger %s", Fabric)
	case s.Orgs < 1 || s.Orgs > maxOrgs:
		return fault.New(fault.Invalid, "a local network has 1 to %d organisations", maxOrgs)
	case s.FirstNodes < minNodes || s.FirstNodes > maxNodes:
		return fault.New(fault.Invalid, "a local network starts with %d to %d nodes", minNodes, maxNodes)
	case s.DiskSize < record.MinDiskSize || s.DiskSize > record.MaxFileSize:
		return fault.New(fault.Invalid, "--disk-size must be from 1 MiB to 1 TiB")
	}
	l.s = s
	for i := range s.FirstNodes {
		l.s.Nodes = append(l.s.Nodes, localNode{fmt.Sprint("node", i+1), l.Orgs()[i%s.Orgs]})
	}
	return l.checkCapacity(s.Capacity)
}

func (l *Local) checkCapacity(capacity int64) error {
	if slots := capacity / l.s.DiskSize; slots < 1 || slots > record.MaxSlots {
		return fault.New(fault.Invalid, "a capacity of %s must hold 1 to %d disks of %s (--disk-size)",
			units.FormatSize(capacity), record.MaxSlots, units.FormatSize(l.s.DiskSize))
	}
	return nil
}

// startRest starts the gateway and the nodes, and finishes a new network.
func (l *Local) startRest(ctx context.Context) error {
	gatewayErr := l.startGateway()
	if !l.s.Populated {
		if err := l.addFirstMembers(ctx); err != nil {
			return err
		}
	}
	nodesErr := l.startNodes(ctx, l.s.Nodes)
	if gatewayErr == nil {
		gatewayErr = l.awaitListening(ctx, gatewayProcess, l.s.Gateway)
	}
	if err := errors.Join(nodesErr, gatewayErr); err != nil || l.s.Populated {
		return err
	}
	// One after another, since each takes the next turn at being home to a tree.
	for _, org := range l.Orgs() {
		for _, user := range []string{"user1", "user2"} {
			if err := l.createOwnSpace(ctx, user+"@"+org); err != nil {
				return err
			}
		}
	}
	l.s.Populated = true
	return l.save()
}

// addFirstMembers enrols each organisation's admin and users, and registers the nodes.
func (l *Local) addFirstMembers(ctx context.Context) error {
	members, ctx1 := errgroup.WithContext(ctx)
	for _, org := range l.Orgs() {
		for _, name := range []string{"admin", "user1", "user2"} {
			members.Go(func() error { return l.enrol(ctx1, name+"@"+org, MemberOptions{Admin: name == "admin"}) })
		}
	}
	if err := members.Wait(); err != nil {
		return err
	}
	if err := l.enrol(ctx, "auditor@org1", MemberOptions{Auditor: true}); err != nil {
		return err
	}
	for _, n := range l.s.Nodes {
		if err := l.register(ctx, n, l.s.Capacity); err != nil {
			return err
		}
	}
	return nil
}

// as runs fn with a client for one member.
func (l *Local) as(ctx context.Context, member string, fn func(*gateway.Client) error) error {
	c, err := gateway.Connect(ctx, l.Dir(), member)
	if err != nil {
		return err
	}
	defer c.Close()
	return fn(c)
}
