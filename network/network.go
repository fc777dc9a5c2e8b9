// Package network starts and stops a whole DecStore network on one machine, and
// prepares a folder for joining one that exists.
package network

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/profile"
)

// The two ledgers.
const (
	Embedded = "embedded"
	Fabric   = "fabric"
)

// The channel and the chaincode are named so on a local network, and by default elsewhere.
const (
	DefaultChannel   = "decstore"
	DefaultChaincode = "decstore"
)

const settingsFormat = 1

// settings is what network.json keeps of a local network.
type settings struct {
	Format    int           `json:"format"`
	Ledger    string        `json:"ledger"`
	Orgs      int           `json:"orgs"`
	Capacity  int64         `json:"capacity"`
	DiskSize  int64         `json:"disk_size"`
	LostAfter time.Duration `json:"lost_after_ns"`
	Nodes     []localNode   `json:"nodes"`
	// BatchTimeout is zero unless one was chosen.
	BatchTimeout time.Duration `json:"batch_timeout_ns,omitempty"`
	// Gateway is the address of the REST API and the console.
	Gateway string `json:"gateway,omitempty"`
	// S3 is the address of the S3 API.
	S3 string `json:"s3,omitempty"`
	// SignInFlags and MailFlags are the gateway's flags for OpenID Connect and for e-mail.
	SignInFlags []string `json:"sign_in_flags,omitempty"`
	MailFlags   []string `json:"mail_flags,omitempty"`
	// FirstNodes is how many nodes it was created with.
	FirstNodes int `json:"first_nodes"`
	// Populated says that its first members, nodes and spaces are on the ledger.
	Populated bool `json:"populated"`
}

type localNode struct {
	ID  string `json:"id"`
	Org string `json:"org"`
}

// Local is a network whose every part runs on this machine, each as its own process.
type Local struct {
	dir     profile.Dir
	program string
	procs   proc.Group
	s       settings
}

// ErrNotLocal says that a folder holds no local network.
var ErrNotLocal = errors.New("there is no local network")

func newLocal(dir, program string) (*Local, error) {
	dir, err := filepath.Abs(dir)
	if err == nil && program == "" {
		program, err = os.Executable()
	}
	return &Local{dir: profile.Dir(dir), program: program, procs: proc.Group{Dir: dir}}, err
}

// Load returns the local network in dir, running or not. Its daemons are run as
// commands of program, the decstore binary; empty means this one.
func Load(dir, program string) (*Local, error) {
	l, err := newLocal(dir, program)
	if err != nil {
		return nil, err
	}
	return l, l.load()
}

func (l *Local) load() error {
	err := durable.ReadJSON(l.dir.Path("network.json"), settingsFormat, &l.s)
	if errors.Is(err, fs.ErrNotExist) {
		return fault.New(fault.NotFound, "%w in %s", ErrNotLocal, l.dir)
	}
	return err
}

func (l *Local) save() error { return durable.WriteJSON(l.dir.Path("network.json"), l.s) }

// lock keeps two commands from changing the network at once.
func (l *Local) lock(ctx context.Context) (unlock func(), err error) {
	lock := flock.New(l.dir.Path("network.lock"))
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
		return nil, err
	}
	return func() { _ = lock.Close() }, nil
}

// Dir returns the network's folder.
func (l *Local) Dir() string { return string(l.dir) }

// Orgs returns the names of its organisations.
func (l *Local) Orgs() []string {
	orgs := make([]string, l.s.Orgs)
	for i := range orgs {
		orgs[i] = fmt.Sprint("org", i+1)
	}
	return orgs
}

// PID returns the id of a running process of the network, or 0. The names are those
// of the nodes, and ledger, gateway, peer-ORG, chaincode-ORG and orderer1 to orderer3.
func (l *Local) PID(name string) int { return l.procs.PID(name) }

// Running returns the names of the running processes.
func (l *Local) Running() []string { return l.procs.Running() }

func (l *Local) ca(org string) (*pki.CA, error) {
	if !slices.Contains(l.Orgs(), org) {
		return nil, fault.New(fault.NotFound, "there is no organisation %.70q; the network has %s", org, strings.Join(l.Orgs(), ", "))
	}
	dir := l.dir.Path("authorities", org)
	if err := l.mustExist("the certificate authority of "+org, filepath.Join(dir, "signcerts", "cert.pem")); err != nil {
		return nil, err
	}
	return pki.OpenCA(dir, org)
}

func (l *Local) start(name string, args ...string) error {
	cmd := exec.Command(l.program, append(args, "--dir", l.Dir())...) //nolint:noctx // it outlives the caller
	cmd.Dir = l.Dir()
	return l.procs.Start(name, cmd)
}

// Down stops every process. The data stays.
func (l *Local) Down(ctx context.Context) error {
	unlock, err := l.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	return l.procs.Stop(l.Running()...)
}
