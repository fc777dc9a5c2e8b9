//go:build linux

package torture

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

const vault = "/vault"

// archivist works in a space with a trash. Its files' first versions are soon beyond the
// limit on versions, and are moved, removed and restored, and must stay readable throughout.
type archivist struct {
	*run
	// firsts holds the size of each folder's first version, until a checkpoint purges it.
	firsts map[string]int
}

func newArchivist(r *run) *archivist {
	keeping := gateway.Keeping{KeepDeleted: 24 * 60 * 60, KeepVersions: 1}
	harness.Must(r.admin.CreateSpace(r.ctx, vault, gateway.SpaceOptions{Keeping: keeping}))(r.T)
	return &archivist{run: r, firsts: map[string]int{}}
}

// visit takes one file through its life, and leaves it wherever a step fails.
func (a *archivist) visit() {
	ctx, cancel := context.WithTimeout(a.ctx, opTimeout)
	defer cancel()
	size := a.contents.fresh(1000)
	folder := fmt.Sprint(vault, "/", size)
	path := folder + "/moved"
	put := func() error {
		_, err := a.admin.Put(ctx, folder+"/file", bytes.NewReader(content(size)), gateway.PutOptions{})
		if err == nil {
			a.firsts[folder] = size
		}
		return err
	}
	for _, step := range []struct {
		name string
		do   func() error
	}{
		{"put protected", put},
		{"put protected", put},
		{"move protected", func() error { _, err := a.admin.Move(ctx, folder+"/file", path); return err }},
		{"hold", func() error { return a.admin.SetHold(ctx, folder) }},
		{"remove to the trash", func() error { _, err := a.admin.Remove(ctx, path, gateway.RemoveOptions{}); return err }},
		{"purge refused under a hold", func() error { return a.refusePurge(ctx, path) }},
		{"restore", func() error { _, err := a.admin.Restore(ctx, path, gateway.RestoreOptions{}); return err }},
	} {
		result := a.judge(step.name, step.do())
		a.tally.op(step.name, result)
		if result != done {
			return
		}
	}
}

func (a *archivist) refusePurge(ctx context.Context, path string) error {
	_, err := a.admin.Purge(ctx, path, gateway.PurgeOptions{OverrideGovernance: true})
	if err == nil {
		return errors.New("a file under a hold was purged")
	}
	if errors.Is(err, gateway.ErrConflict) {
		return nil
	}
	return err
}

// review verifies every first version, and then empties the space.
func (a *archivist) review() {
	for folder, size := range a.firsts {
		path := folder + "/file"
		if _, err := a.admin.Open(a.ctx, path, 1); errors.Is(err, gateway.ErrNotFound) {
			path = folder + "/moved"
		}
		a.verify(path, 1, size)
	}
	clear(a.firsts)
	for _, hold := range harness.Must(a.admin.Holds(a.ctx, vault))(a.T) {
		harness.Check(a.T, a.admin.ClearHold(a.ctx, hold.Path))
	}
	for entry, err := range a.admin.Walk(a.ctx, vault, true) {
		harness.Check(a.T, err)
		harness.Must(a.admin.Remove(a.ctx, entry.Path, gateway.RemoveOptions{}))(a.T)
	}
	if len(harness.Must(a.admin.Trash(a.ctx, vault))(a.T)) > 0 {
		harness.Must(a.admin.Purge(a.ctx, vault, gateway.PurgeOptions{Recursive: true}))(a.T)
	}
	if used := harness.Must(a.admin.DescribeSpace(a.ctx, vault))(a.T).Used; used != 0 {
		a.T.Errorf("the emptied space is said to hold %d bytes", used)
	}
}
