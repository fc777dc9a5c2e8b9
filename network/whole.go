package network

import (
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
)

// missingOfNetwork returns an error for each part that a local network has lost, apart from its members.
func missingOfNetwork(dir string) []error {
	l, err := Load(dir, "-")
	if errors.Is(err, ErrNotLocal) {
		if isAbsent(filepath.Join(dir, "authorities")) {
			return nil
		}
		return withoutNil([]error{l.checkUnused()})
	}
	if err != nil {
		return []error{err}
	}
	lacks := []error{l.checkLedger()}
	for _, org := range l.Orgs() {
		_, err := l.ca(org)
		lacks = append(lacks, err)
	}
	for _, n := range l.s.Nodes {
		lacks = append(lacks, l.mustExist("the identity of "+n.ID, filepath.Join(l.nodeMSP(n.ID), "signcerts", "cert.pem")))
	}
	return withoutNil(lacks)
}

// missingOfMembers returns an error for each identity and decryption key that a folder has lost. One
// that never had a member, such as a node's, has no default member and no folder for members.
func missingOfMembers(dir profile.Dir, conn profile.Connection) []error {
	entries, err := os.ReadDir(dir.Path("members"))
	if err != nil && conn.Member == "" {
		return nil // If the folder is there, copying it tells why it cannot be read.
	}
	var members []profile.Member
	for _, entry := range entries {
		if m, err := dir.Member(entry.Name()); err == nil && entry.Name() == m.Name && !entry.Type().IsRegular() {
			members = append(members, m)
		}
	}
	if len(members) == 0 {
		return []error{fault.New(fault.Damaged, "every member's keys are missing from %s; mount its disk, or put them back with `decstore restore`", dir.Path("members"))}
	}
	var lacks []error
	for _, m := range members {
		_, err := m.Key()
		lacks = append(lacks, err, checkIdentity(m))
	}
	return withoutNil(lacks)
}

func checkIdentity(m profile.Member) error {
	if _, err := pki.LoadMSP(m.MSP(), m.Org); err != nil {
		return fault.New(fault.Damaged, "the identity of %s cannot be read: %w", m.Name, err)
	}
	return nil
}

func withoutNil(errs []error) []error {
	return slices.DeleteFunc(errs, func(err error) bool { return err == nil })
}
