package nodes

import (
	"cmp"
	"slices"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// VotedLost reports whether the standing reports about a node are enough to lose it.
func VotedLost(t *state.Tx, node string) bool {
	return agreed(Loads(t), Load(t, node), reportsOn(t, node).By)
}

// agreed decides whether a node is lost. An organisation votes when most of its
// other live nodes have reported, so the number of its nodes gives it no weight.
// The owner's vote is enough; so is that of most other organisations, if at least two.
func agreed(loads []*record.Load, subject *record.Load, reporters []string) bool {
	reported := map[string]bool{}
	for _, id := range reporters {
		reported[id] = true
	}
	margin := map[string]int{} // by organisation: the nodes that have reported, less those that have not
	for _, l := range loads {
		switch {
		case l.State != record.Active || l.Node == subject.Node:
		case reported[l.Node]:
			margin[l.Org]++
		default:
			margin[l.Org]--
		}
	}
	if margin[subject.Org] > 0 {
		return true
	}
	delete(margin, subject.Org)
	votes := 0
	for _, m := range margin { // a count is the same in any order
		if m > 0 {
			votes++
		}
	}
	return votes >= 2 && 2*votes > len(margin)
}

// MarkLost records the loss of a node. Its caller plans the rebuilds.
func MarkLost(t *state.Tx, node string) {
	load := ChangeLoad(t, node)
	load.State = record.Lost
	load.Returning = false
	endPlainReports(t, node)
	Unsettle(t)
	t.Log(record.Act{Action: record.ActNodeLost, Target: node})
}

// MarkVotedLost counts the standing reports again. The loss of one node changes what
// most of its organisation's live nodes is, and so can decide a vote about another.
func MarkVotedLost(t *state.Tx) {
	for _, node := range t.Keys(reportsPrefix) {
		if Load(t, node).State == record.Active && VotedLost(t, node) {
			MarkLost(t, node)
		}
	}
}

// CheckMayReturn refuses a lost node while the reports against it stand.
func CheckMayReturn(t *state.Tx, node string) error {
	if !VotedLost(t, node) {
		return nil
	}
	r := reportsOn(t, node)
	var causes []string
	for _, reporter := range r.By {
		causes = append(causes, string(cmp.Or(r.Causes[reporter], record.CauseSilent)))
	}
	slices.Sort(causes)
	return fault.New(fault.Unavailable, "node %s cannot return while other nodes report it as %s", node, strings.Join(slices.Compact(causes), ", "))
}
