package nodes

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

const (
	configKey     = "config"
	countersKey   = "counters"
	unsettledKey  = "unsettled"  // Rebalance has something to look at
	unbalancedKey = "unbalanced" // and A1 is part of it

	// MaxHot bounds a node's list of hot disks, which every placement decision reads.
	MaxHot = 256
)

type config struct {
	record.Versioned
	Network  record.ID `json:"network"`
	DiskSize int64     `json:"disk_size"`
	// Metered says that every file is in the totals of use. The first release kept none.
	Metered bool `json:"metered,omitempty"`
}

func (*config) NewestFormat() int { return 1 }

// DiskSize returns the size of every virtual disk, or 0 before the first node is registered.
func DiskSize(t *state.Tx) int64 { return state.GetOrNew[config](t, configKey).DiskSize }

// Unmetered reports whether there may be files that are not in the totals of use.
func Unmetered(t *state.Tx) bool {
	c := state.Get[config](t, configKey)
	return c != nil && !c.Metered
}

// SetMetered records that every file has been counted.
func SetMetered(t *state.Tx) { state.Change[config](t, configKey).Metered = true }

// Counters are the network's totals.
type Counters struct {
	record.Versioned
	Opened   uint64 `json:"opened"`   // the highest cluster id
	Clusters int    `json:"clusters"` // those not released
	Trees    int    `json:"trees"`
	// Indexed counts the trees whose leaves are all in the index of grantees.
	Indexed int `json:"indexed,omitempty"`
}

// NewestFormat implements record.Stored.
func (*Counters) NewestFormat() int { return 1 }

// GetCounters returns the totals.
func GetCounters(t *state.Tx) *Counters { return state.GetOrNew[Counters](t, countersKey) }

// ChangeCounters returns the totals, to be changed.
func ChangeCounters(t *state.Tx) *Counters { return state.Change[Counters](t, countersKey) }

// HotLimit returns how many disks each node may call hot.
func HotLimit(t *state.Tx) int {
	serving := max(1, len(Serving(t)))
	return min(MaxHot, max(1, GetCounters(t).Clusters/serving))
}

// Unbalance asks for A1, and for whatever else Rebalance finds to do.
func Unbalance(t *state.Tx) {
	t.SetMark(unbalancedKey, true)
	Unsettle(t)
}

// Unsettle asks for Rebalance, but not for A1.
func Unsettle(t *state.Tx) {
	t.SetMark(unsettledKey, true)
	t.Event.Nodes = true
}

// Unsettled reports whether Rebalance has been asked for.
func Unsettled(t *state.Tx) bool { return t.Has(unsettledKey) }

// Unbalanced reports whether A1 has been asked for.
func Unbalanced(t *state.Tx) bool { return t.Has(unbalancedKey) }

// Settle records that Rebalance has nothing left to do.
func Settle(t *state.Tx) {
	t.Delete(unsettledKey)
	t.Delete(unbalancedKey)
	t.Event.Nodes = true
}
