package network

import (
	"errors"
	"io/fs"
	"os"

	"github.com/decstore/decstore/internal/fault"
)

// ledgerFile returns the file without which a kind of ledger would begin anew.
func (l *Local) ledgerFile(kind string) string {
	if kind == Fabric {
		return l.dir.Path("ledger", "fabric.json")
	}
	return l.dir.Path("ledger", "blocks")
}

// mustExist refuses to go on without a file that a finished network has. Otherwise a
// disk that is not mounted would pass for a network that is still to be made.
func (l *Local) mustExist(what, path string) error {
	_, err := os.Stat(path)
	if l.s.Populated && errors.Is(err, fs.ErrNotExist) {
		return missing(what, path)
	}
	return nil
}

// checkUnused refuses to create a network among the parts of one that lost its settings.
func (l *Local) checkUnused() error {
	for _, part := range []string{l.dir.Path("authorities"), l.ledgerFile(Embedded), l.ledgerFile(Fabric)} {
		if _, err := os.Stat(part); err == nil {
			return missing("the network's settings file", l.dir.Path("network.json"))
		}
	}
	return nil
}

func missing(what, path string) error {
	return fault.New(fault.Damaged, "%s is missing: there is no %s; mount its disk, or put it back with `decstore restore`", what, path)
}
