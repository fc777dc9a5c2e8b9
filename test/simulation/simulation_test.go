package simulation

import (
	"flag"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

const (
	// historyLength is the length of each seed's plan.
	historyLength = 500
	quickSteps    = 14_000
)

var (
	stepsFlag     = flag.Int("steps", quickSteps, "simulate whole histories until they have this many steps")
	keepGoingFlag = flag.Bool("keep-going", false, "list every seed that fails, and shorten no history")
	seedFlag      = flag.Uint64("seed", 1, "the seed of the first history; each later one takes the next")
)

func TestSimulation(t *testing.T) {
	total := newTally()
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // little is live, and much is garbage
	for seed := *seedFlag; total.steps < *stepsFlag; seed++ {
		plan := planOf(seed)
		broken, taken := play(t, seed, plan, true, &journal{tally: total})
		if broken == nil {
			continue
		}
		t.Errorf("seed %d, step %d: %s: %s", seed, taken, broken.rule, broken.detail)
		if !*keepGoingFlag {
			t.Fatalf("to repeat it: go test ./test/simulation -run TestSimulation -seed %d -steps 1\n%s",
				seed, explain(t, seed, plan[:taken], broken.rule))
		}
	}
	t.Logf("\n%s", total)
	if total.steps >= quickSteps {
		checkNotVacuous(t, total)
	}
}

// checkNotVacuous fails if a change has made the histories pass by doing nothing.
func checkNotVacuous(t *testing.T, total *tally) {
	for side, functions := range map[string]string{
		"honest": "put remove tend rebalance finishMove reportSilent reportRoom reportComplete returnNode drainNode",
		"rogue":  "put remove openCluster rebalance finishMove cancelMove declareLost returnNode reportSilent",
	} {
		for function := range strings.FieldsSeq(functions) {
			if total.of(side, function)[applied] == 0 {
				t.Errorf("no %s call of %s has committed", side, function)
			}
		}
	}
	for _, event := range []string{
		"shards restored", "disks set aside", "disks deleted", "nodes wiped", "segments with bad parity",
		"rogue transactions committed late", "disks that went from an honest node to the rogue", "excused: " + string(honestFailure),
	} {
		if total.events[event] == 0 {
			t.Errorf("there were no %s", event)
		}
	}
}

// explain returns the history of the shortest plan that it finds to break the same rule.
func explain(t *testing.T, seed uint64, plan []step, r rule) string {
	heal := false
	fails := func(plan []step) ([]step, bool) {
		broken, taken := play(t, seed, plan, heal, &journal{tally: newTally()})
		return plan[:taken], broken != nil && broken.rule == r
	}
	_, failsEarly := fails(plan)
	heal = !failsEarly // healing is slow, so it is replayed only if the failure needs it
	j := &journal{tally: newTally(), verbose: true}
	broken, _ := play(t, seed, shrink(plan, fails), heal, j)
	j.note("%s: %s", broken.rule, broken.detail)
	return strings.Join(j.lines, "\n")
}

func TestASeedGivesOneHistory(t *testing.T) {
	history := func(seed uint64) *journal {
		clear(identities)
		j := &journal{tally: newTally(), verbose: true}
		play(t, seed, planOf(seed), true, j)
		return j
	}
	first := history(1)
	if len(first.writes) < historyLength/10 || !reflect.DeepEqual(first, history(1)) {
		t.Errorf("two runs of a seed differ, or do little: the first commits %d transactions", len(first.writes))
	}
	if slices.Equal(first.lines, history(2).lines) {
		t.Error("two seeds give the same history")
	}
}

func TestShrinkingKeepsOnlyTheStepsThatMatter(t *testing.T) {
	plan := make([]step, 100)
	for i := range plan {
		plan[i].dice = dice(i)
	}
	needed := []step{plan[3], plan[41], plan[42], plan[99]}
	got := shrink(plan, func(plan []step) ([]step, bool) {
		return plan, len(filter(needed, func(s step) bool { return slices.Contains(plan, s) })) == len(needed)
	})
	if !slices.Equal(got, needed) {
		t.Errorf("the plan shrinks to %v, want %v", got, needed)
	}
}
