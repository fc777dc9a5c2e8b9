package keep

import (
	"context"
	"errors"
	"math"

	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/follow"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// VoidSignatures has the node close the generation of each cluster up to the given id before
// it next looks at it. It is for when signatures in its name may stand for shards that it lacks.
func (k *Keeper) VoidSignatures(opened uint64) {
	k.Inherited.Store(opened)
	for _, c := range k.Shelf.All() {
		c.SetAccounted(false)
	}
}

// DropOtherHistory deletes all that a ledger which the operator has accepted does not name.
// The usual rules would keep it, since its generations are ones that this ledger has yet to
// reach. The node must not be serving.
func (k *Keeper) DropOtherHistory(ctx context.Context) error {
	for _, c := range k.Shelf.All() {
		c.SetAccounted(false)
		for _, d := range c.Disks() {
			if err := k.dropUnnamed(ctx, d); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *Keeper) dropUnnamed(ctx context.Context, d *shelf.Disk) error {
	l := &look{cluster: d.Cluster}
	err := k.read(ctx, l)
	if errors.Is(err, follow.ErrUnknownCluster) {
		k.Shelf.Forget(d.Cluster)
		return d.Cluster.Delete(d)
	}
	if err != nil && !errors.Is(err, errLost) {
		return err
	}
	if len(l.row.Disks) == 0 {
		return nil // it was released, and the first look deletes it
	}
	found, err := k.Surveyor.Survey(ctx, d, l.code, repair.Scope{Whole: true})
	if err != nil {
		return err
	}
	ids := make([]disk.ID, len(found.Unnamed))
	for i, id := range found.Unnamed {
		ids[i] = id
	}
	if _, err := d.Drop(ids, math.MaxUint64); err != nil {
		return err
	}
	return d.Compact(false)
}
