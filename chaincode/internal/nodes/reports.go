package nodes

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// silence lists the nodes that cannot reach one node.
type silence struct {
	record.Versioned
	By []string `json:"by"`
}

func ReportsOn(t *state.Tx, node string) *silence {
	return state.GetOrNew[silence](t, silencePrefix+node)
}

// Reported returns the nodes that anyone has reported.
func Reported(t *state.Tx) []string { return slices.Collect(t.Scan(silencePrefix, "")) }

func SetSilence(t *state.Tx, node string, by []string) {
	if len(by) == 0 {
		t.Delete(silencePrefix + node)
	} else {
		t.Set(silencePrefix+node, &silence{By: by})
	}
}

// Agreed decides whether a node is lost. An organisation votes when most of its
// other live nodes have reported, so the number of its nodes gives it no weight.
// The owner's vote is enough; so is that of most other organisations, if at least two.
func Agreed(loads []*record.Load, subject *record.Load, reporters []string) bool {
	reported := map[string]bool{}
	for _, id := range reporters {
		reported[id] = true
	}
	var orgs []string
	margin := map[string]int{}
	for _, l := range loads {
		if l.State != record.Active || l.Node == subject.Node {
			continue
		}
		if l.Org != subject.Org && !slices.Contains(orgs, l.Org) {
			orgs = append(orgs, l.Org)
		}
		if margin[l.Org]--; reported[l.Node] {
			margin[l.Org] += 2
		}
	}
	votes := 0
	for _, org := range orgs {
		if margin[org] > 0 {
			votes++
		}
	}
	return margin[subject.Org] > 0 || votes >= 2 && 2*votes > len(orgs)
}

func MarkLost(t *state.Tx, node string) {
	load := ChangeLoad(t, node)
	load.State, load.Returning = record.Lost, false
	SetSilence(t, node, nil)
	Unsettle(t)
	t.Log(record.Act{Action: record.ActNodeLost, Target: node})
}

func (*silence) NewestFormat() int { return 1 }
