package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/profile"
)

// far is a site whose clients reach the ledger and every node through relays. The nodes stay
// next to their peers, as they are within an organisation.
type far struct {
	*site
	// folder is for those clients.
	folder string
	relays map[string]*relay // by node, or by a peer's address
}

// withRelays runs measure on a far site.
func withRelays(measure func(*far) error) func(*site) error {
	return func(s *site) error {
		ctx, cancel := context.WithCancel(s.ctx)
		defer cancel()
		f := &far{site: s, folder: filepath.Join(s.Dir(), "far"), relays: map[string]*relay{}}
		if err := f.relayPeers(ctx); err != nil {
			return err
		}
		status, err := s.client.Status(ctx)
		if err != nil {
			return err
		}
		for _, node := range status.Nodes {
			if err := f.relayNode(ctx, node.ID); err != nil {
				return err
			}
		}
		if err := s.awaitHealthy(); err != nil {
			return err
		}
		return measure(f)
	}
}

func (f *far) relayPeers(ctx context.Context) error {
	conn, err := profile.Dir(f.Dir()).Connection()
	if err != nil {
		return err
	}
	for i, peer := range conn.Peers {
		if f.relays[peer.Address] == nil {
			if f.relays[peer.Address], err = startRelay(ctx, peer.Address); err != nil {
				return err
			}
		}
		conn.Peers[i].Address = f.relays[peer.Address].address
	}
	if err := os.Mkdir(f.folder, 0o700); err != nil {
		return err
	}
	if err := os.Symlink(filepath.Join(f.Dir(), "members"), filepath.Join(f.folder, "members")); err != nil {
		return err
	}
	return profile.Dir(f.folder).SetConnection(conn)
}

// relayNode starts a node again, to advertise a relay's address.
func (f *far) relayNode(ctx context.Context, id string) error {
	listen, err := freeAddress()
	if err != nil {
		return err
	}
	if f.relays[id], err = startRelay(ctx, listen); err != nil {
		return err
	}
	admin, err := f.NodeAdmin(id)
	if err != nil {
		return err
	}
	if err := f.StopNode(id); err != nil {
		return err
	}
	_, org, _ := strings.Cut(admin, "@")
	return f.start(id, "node", "run", "--id", id, "--org", org, "--msp", filepath.Join(f.Dir(), "node-identities", id),
		"--data", f.NodeDir(id), "--listen", listen, "--advertise", f.relays[id].address, "--dir", f.Dir())
}

// start runs a daemon that stops with the network.
func (f *far) start(name string, args ...string) error {
	return proc.Group{Dir: f.Dir()}.Start(name, exec.Command(f.program, args...))
}

func freeAddress() (string, error) {
	ports, err := proc.FreePorts(1)
	if err != nil {
		return "", err
	}
	return fmt.Sprint("127.0.0.1:", ports[0]), nil
}

func (f *far) setDistance(roundTrip time.Duration) {
	for _, r := range f.relays {
		r.set(roundTrip, rate.Inf)
	}
}

// connect returns the site as a new client in the far folder has it.
func (f *far) connect() (*site, error) {
	c, err := gateway.Connect(f.ctx, f.folder, user)
	return &site{f.run, f.Local, c}, err
}
