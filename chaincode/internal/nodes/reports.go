package nodes

import (
	"cmp"
	"maps"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	reportsPrefix = "silence/"
	accusedPrefix = "accused/"
	// maxOrgReports bounds the standing reports of one organisation's nodes, since
	// everyone reads them with the node table.
	maxOrgReports = 20_000
)

// reports lists the nodes that say that one node does not do its job.
type reports struct {
	record.Versioned
	By     []string                `json:"by"`
	Causes map[string]record.Cause `json:"causes,omitempty"` // by reporter
}

func (*reports) NewestFormat() int { return 1 }

func reportsOn(t *state.Tx, subject string) *reports {
	return state.GetOrNew[reports](t, reportsPrefix+subject)
}

// withdraw removes those reports about a node whose reporter is chosen.
func withdraw(t *state.Tx, subject string, chosen func(reporter string) bool) {
	r := reportsOn(t, subject)
	if !slices.ContainsFunc(r.By, chosen) {
		return
	}
	r.By = slices.DeleteFunc(r.By, chosen)
	maps.DeleteFunc(r.Causes, func(reporter string, _ record.Cause) bool { return !slices.Contains(r.By, reporter) })
	t.Event.Nodes = true
	if len(r.By) == 0 {
		t.Delete(reportsPrefix + subject)
	} else {
		t.Set(reportsPrefix+subject, r)
	}
}

// endPlainReports removes the reports that give no cause. Their reporters would never
// withdraw them once the subject is no longer active.
func endPlainReports(t *state.Tx, subject string) {
	causes := reportsOn(t, subject).Causes
	withdraw(t, subject, func(reporter string) bool { return causes[reporter] == "" })
}

// WithdrawAll removes every report that a node has made.
func WithdrawAll(t *state.Tx, node string) {
	for _, subject := range t.Keys(reportsPrefix) {
		withdraw(t, subject, func(reporter string) bool { return reporter == node })
	}
}

// Report records or withdraws the calling node's report about another.
func Report(t *state.Tx, in record.Silence) error {
	if err := AsActiveNode(t, in.Node); err != nil {
		return err
	}
	if _, err := Get(t, in.Subject); err != nil {
		return err
	}
	if in.Cause != "" && !in.Cause.Known() {
		return fault.New(fault.Invalid, "%.40q is not a cause for a report", in.Cause)
	}
	r := reportsOn(t, in.Subject)
	standing := slices.Contains(r.By, in.Node)
	if !in.Silent {
		withdraw(t, in.Subject, func(reporter string) bool { return reporter == in.Node })
		t.Log(record.Act{Action: record.ActNodeReport, Target: in.Subject, Detail: "withdrawn"})
		return nil
	}
	repeated := standing && r.Causes[in.Node] == in.Cause
	if repeated || in.Subject == in.Node || !mayBeReported(Load(t, in.Subject), in.Cause) {
		return nil
	}
	if !standing {
		if err := checkReportAllowance(t); err != nil {
			return err
		}
		r.By = append(r.By, in.Node)
	}
	delete(r.Causes, in.Node)
	if in.Cause != "" {
		if r.Causes == nil {
			r.Causes = map[string]record.Cause{}
		}
		r.Causes[in.Node] = in.Cause
	}
	if in.Cause == record.CauseSpotCheck {
		t.SetMark(accusedPrefix+in.Subject, true)
	}
	t.Set(reportsPrefix+in.Subject, r)
	t.Event.Nodes = true
	t.Log(record.Act{Action: record.ActNodeReport, Target: in.Subject, Detail: string(cmp.Or(in.Cause, record.CauseSilent))})
	return nil
}

// mayBeReported takes a report with a cause about a node in any state but the first.
// Otherwise a node could dodge the votes by being lost whenever one arrives.
func mayBeReported(subject *record.Load, cause record.Cause) bool {
	if cause == "" {
		return subject.State == record.Active
	}
	return subject.State != record.Registered
}

func checkReportAllowance(t *state.Tx) error {
	loads := Loads(t)
	own := map[string]bool{}
	for _, l := range loads {
		if l.Org == t.Caller.Org {
			own[l.Node] = true
		}
	}
	// The count conflicts with every other report, so it is made only where it could matter.
	if len(own)*len(loads) <= maxOrgReports {
		return nil
	}
	count := 0
	for _, subject := range t.Keys(reportsPrefix) {
		for _, reporter := range reportsOn(t, subject).By {
			if own[reporter] {
				count++
			}
		}
	}
	if count >= maxOrgReports {
		return fault.New(fault.Full, "the nodes of %s have %d standing reports, which is the limit", t.Caller.Org, count)
	}
	return nil
}
