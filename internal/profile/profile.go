// Package profile defines the folder that holds a connection to a network, and
// the identities and keys of the members who use it.
package profile

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

const format = 1

// Dir is the folder.
type Dir string

// Connection says how to reach the ledger.
type Connection struct {
	Format int `json:"format"`
	// Kind is "embedded" or "fabric". It is only reported.
	Kind string `json:"kind"`
	// Org is the MSP id of the organisation whose folder this is, and Member the one
	// who acts when no other is named.
	Org    string `json:"org"`
	Member string `json:"member,omitempty"`
	ledger.Config
}

// Path returns a path inside the folder.
func (d Dir) Path(elem ...string) string {
	return filepath.Join(append([]string{string(d)}, elem...)...)
}

// Connection reads the folder's connection.
func (d Dir) Connection() (c Connection, err error) {
	if err = durable.ReadJSON(d.Path("connection.json"), format, &c); errors.Is(err, fs.ErrNotExist) {
		err = fault.New(fault.Unavailable, "there is no network in %s; start one with `decstore up`, or join one with `decstore connect`", d)
	}
	return c, err
}

// SetConnection replaces the folder's connection.
func (d Dir) SetConnection(c Connection) error {
	c.Format = format
	return durable.WriteJSON(d.Path("connection.json"), c)
}

// Member is the part of the folder that belongs to one member.
type Member struct {
	Dir
	Name, Org string
}

// Member returns a member's part of the folder, which need not exist yet. The name may
// be in any script; the result has the ledger's form of it.
func (d Dir) Member(name string) (Member, error) {
	name = record.LedgerName(name)
	org, err := record.OrgOf(name)
	if err == nil && record.IsRole(name) {
		err = fault.New(fault.Invalid, "%s is a role, not a member", name)
	}
	return Member{Dir(d.Path("members", name)), name, org}, err
}

// Members returns the names of the members whose identities are here.
func (d Dir) Members() []string {
	var names []string
	entries, _ := os.ReadDir(d.Path("members"))
	for _, entry := range entries {
		if m, err := d.Member(entry.Name()); err == nil && m.Exists() {
			names = append(names, m.Name)
		}
	}
	return names
}

// Identity returns the connection and a member's identity, by default that of the connection's member.
func (d Dir) Identity(name string) (Connection, Member, *pki.Identity, error) {
	conn, err := d.Connection()
	if err != nil {
		return conn, Member{}, nil, err
	}
	if name = cmp.Or(name, conn.Member); name == "" {
		return conn, Member{}, nil, fault.New(fault.Invalid, "%s has no default member; name one with --as", d)
	}
	m, err := d.Member(name)
	if err != nil {
		return conn, m, nil, err
	}
	if !m.Exists() {
		return conn, m, nil, fault.New(fault.NotFound, "%s holds no identity for %s; add one with `decstore member add` or `decstore key import`", d, m.Name)
	}
	id, err := pki.LoadMSP(m.MSP(), m.Org)
	return conn, m, id, err
}

// Dial connects to the ledger with what Identity returns.
func (d Dir) Dial(name string) (Member, *pki.Identity, *ledger.Client, error) {
	conn, m, id, err := d.Identity(name)
	if err != nil {
		return m, nil, nil, err
	}
	client, err := ledger.Dial(conn.Config, id)
	return m, id, client, err
}

// MSP returns the folder of the member's certificate and signing key.
func (m Member) MSP() string { return m.Path("msp") }

// Exists reports whether the member's identity is here.
func (m Member) Exists() bool {
	_, err := os.Stat(m.Path("msp", "signcerts"))
	return err == nil
}

// Uploads returns the folder of markers for the member's puts under way on this machine.
func (m Member) Uploads() string { return m.Path("uploads") }

// HasUploads reports whether there is such a marker.
func (m Member) HasUploads() bool {
	entries, _ := os.ReadDir(m.Uploads())
	return len(entries) > 0
}

type keyFile struct {
	Format int    `json:"format"`
	Seed   []byte `json:"seed"`
}

// Key returns the seed of the member's decryption key. A missing key is
// fault.NotFound: only enrolling a new member makes one.
func (m Member) Key() (seal.Key, error) {
	var f keyFile
	err := durable.ReadJSON(m.Path("key.json"), format, &f)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return seal.Key{}, fault.New(fault.NotFound, "the decryption key of %s is missing from %s; restore it with `decstore key import`", m.Name, m.Dir)
	case err != nil || len(f.Seed) != len(seal.Key{}):
		return seal.Key{}, fault.New(fault.Damaged, "the decryption key of %s in %s cannot be read (%w); restore it with `decstore key import`",
			m.Name, m.Dir, cmp.Or(err, errors.New("wrong length")))
	}
	return seal.Key(f.Seed), nil
}

// SetKey stores the seed of the member's decryption key.
func (m Member) SetKey(seed seal.Key) error {
	return durable.WriteJSON(m.Path("key.json"), keyFile{format, seed[:]})
}
