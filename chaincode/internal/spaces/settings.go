package spaces

import (
	"fmt"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Apply changes a space's settings, and logs each one that changes.
func Apply(t *state.Tx, space *record.Space, in record.SpaceChange) error {
	for _, period := range []*record.Seconds{in.KeepDeleted, in.Retain} {
		if period != nil && (*period < 0 || *period > record.MaxPeriod) {
			return fault.New(fault.Invalid, "a period must be from 0 to 100 years")
		}
	}
	if in.KeepVersions != nil && *in.KeepVersions < 0 {
		return fault.New(fault.Invalid, "the number of versions to keep cannot be negative")
	}
	if in.Quota != nil && *in.Quota < 0 {
		return fault.New(fault.Invalid, "a quota cannot be negative")
	}
	before := *space
	set(t, space, "allow-crowding %t", &space.AllowCrowding, in.AllowCrowding)
	set(t, space, "log-reads %t", &space.LogReads, in.LogReads)
	set(t, space, "keep-deleted %ds", &space.KeepDeleted, in.KeepDeleted)
	set(t, space, "keep-versions %d", &space.KeepVersions, in.KeepVersions)
	set(t, space, "retain %ds", &space.Retain, in.Retain)
	set(t, space, "governance %t", &space.Governance, in.Governance)
	set(t, space, "quota %d", &space.Quota, in.Quota)
	set(t, space, "suspend-versioning %t", &space.Suspended, in.Suspended)
	if in.Protect {
		set(t, space, "protected %t", &space.Protected, &in.Protect)
	}
	if *space == before {
		return nil
	}
	space.LoggedReads = space.LoggedReads || before.LogReads
	space.Protected = space.Protected || space.KeepDeleted > 0 || space.Retain > 0
	Save(t, space)
	return nil
}

func set[T comparable](t *state.Tx, space *record.Space, format string, setting, value *T) {
	if value == nil || *value == *setting {
		return
	}
	*setting = *value
	t.Log(record.Act{Action: record.ActSpaceSet, Path: space.ID.String(), Detail: fmt.Sprintf(format, *value)})
}

// Protect makes a space a protected one, for good.
func Protect(t *state.Tx, space *record.Space) {
	if !space.Protected {
		space.Protected = true
		Save(t, space)
	}
}

// Mark notes that a file has gone to a space's trash. A protected space needs no such note.
func Mark(t *state.Tx, space *record.Space) {
	if !space.Protected && !space.Marked {
		space.Marked = true
		Save(t, space)
	}
}

// Owner returns the organisation whose member created a space.
func Owner(space *record.Space) string {
	org, _ := record.OrgOf(space.Creator)
	return org
}
