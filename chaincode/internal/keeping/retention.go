package keeping

import (
	"time"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func retentionKey(version record.ID) string { return "retention/" + version.String() }

// RetentionOf returns what retains a version, or nil.
func RetentionOf(t *state.Tx, version record.ID) *record.Retention {
	return state.Get[record.Retention](t, retentionKey(version))
}

// FillRetention adds their retention to the versions in a query's answer.
func FillRetention(t *state.Tx, versions []record.Version) {
	keys := make([]string, len(versions))
	for i, v := range versions {
		keys[i] = retentionKey(v.ID)
	}
	t.Prefetch(keys)
	for i, v := range versions {
		versions[i].Retention = RetentionOf(t, v.ID)
	}
}

// retainNew gives a new version its space's period, which has no end until it is stamped.
func retainNew(t *state.Tx, space *record.Space, version record.ID) {
	r := &record.Retention{CompliancePending: space.Retain}
	if space.Governance {
		r = &record.Retention{GovernancePending: space.Retain}
	}
	t.Set(retentionKey(version), r)
	queueStamp(t, &task{Kind: retaining, Version: version})
}

// startRetention turns a version's periods into dates.
func startRetention(t *state.Tx, version record.ID, start time.Time) {
	r := RetentionOf(t, version)
	if r == nil {
		return
	}
	if r.CompliancePending > 0 {
		r.Compliance = later(r.Compliance, start.Add(r.CompliancePending.Duration()))
	}
	if r.GovernancePending > 0 {
		r.Governance = later(r.Governance, start.Add(r.GovernancePending.Duration()))
	}
	r.CompliancePending = 0
	r.GovernancePending = 0
	t.Set(retentionKey(version), r)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func timeText(at time.Time) string { return at.UTC().Format(time.RFC3339) }

// Retain sets a date of one version. It takes a manager of the file's path.
func Retain(t *state.Tx, in record.Retaining) error {
	space, err := access.Authorise(t, in.Access, accesstree.Manage)
	if err != nil {
		return err
	}
	v, err := catalog.VersionAt(t, in.Path, in.Version)
	if err != nil {
		return err
	}
	until := in.Until.UTC()
	if until.After(t.StatedTime().Add(record.MaxPeriod.Duration())) {
		return fault.New(fault.Invalid, "a version can be retained for at most 100 years")
	}
	r := state.Change[record.Retention](t, retentionKey(v.ID))
	detail := "compliance until " + timeText(until)
	switch {
	case in.Governance:
		if until.Before(r.Governance) {
			queueSweep(t, in.Path)
		}
		r.Governance = until
		r.GovernancePending = 0
		detail = "governance until " + timeText(until)
		if until.IsZero() {
			detail = "governance cleared"
		}
	case until.IsZero():
		return fault.New(fault.Invalid, "a compliance date cannot be cleared")
	case until.Before(r.Compliance):
		return fault.New(fault.Denied, "version %d is retained for compliance until %s, and that can only be extended", v.Number, timeText(r.Compliance))
	default:
		r.Compliance = until
	}
	spaces.Protect(t, space)
	t.Log(record.Act{Action: record.ActRetain, Path: in.Path, Version: v.Number, Detail: detail})
	return nil
}

// retainedUntil returns when a version's retention ends, and false if that is not yet known.
func retainedUntil(t *state.Tx, v *record.Version, ignoreGovernance bool) (end time.Time, known bool) {
	r := RetentionOf(t, v.ID)
	switch {
	case r == nil:
		return time.Time{}, true
	case ignoreGovernance:
		return r.Compliance, r.CompliancePending == 0
	}
	return later(r.Compliance, r.Governance), r.CompliancePending == 0 && r.GovernancePending == 0
}
