package judge

import (
	"slices"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// FatalOrgs returns, in order, the organisations without which a cluster could not be
// decoded now. node gives the ledger's row of a holder, and served says whether the holder
// of a disk answers and lacks no shard of it.
//
// A disk also counts as gone while its holder is not active, while it is being checked, and
// after a rebuild that left it incomplete. So a cluster that cannot be decoded at all names
// every organisation that holds a disk of it.
func FatalOrgs(c record.Cluster, node func(id string) record.NodeRow, served func(index int) bool) []string {
	orgs := make([]string, len(c.Disks))
	sound := make([]bool, len(c.Disks))
	for i, disk := range c.Disks {
		holder := node(disk.Node)
		beingChecked := disk.Move != nil && disk.Move.To == disk.Node
		orgs[i] = holder.Org
		sound[i] = holder.Load.State == record.Active && !beingChecked && !disk.Incomplete && served(i)
	}
	var fatal []string
	for _, org := range slices.Compact(slices.Sorted(slices.Values(orgs))) {
		others := make([]bool, len(sound))
		for i := range sound {
			others[i] = sound[i] && orgs[i] != org
		}
		if !decodes(c.Code, others) {
			fatal = append(fatal, org)
		}
	}
	return fatal
}

// decodes reports whether some shards are enough for a code. None are for an unknown one.
func decodes(name string, shards []bool) bool {
	code, err := erasure.Parse(name)
	if err != nil {
		return false
	}
	_, err = code.Choose(shards)
	return err == nil
}
