package simulation

import (
	"fmt"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

const (
	// healingRounds is how long the network has to heal.
	healingRounds = 200
	ampleSlots    = 200
)

// obstructions are what the rogue may do in every round of healing, besides one random step.
var obstructions = []string{
	"rogue-call rogue-call rogue-mood",
	// It attracts disks and never confirms them.
	"rogue-inflate rogue-steer rogue-cancel",
	"rogue-add-node rogue-reclaim rogue-steer rogue-cancel rogue-accuse",
	// It takes disks and keeps no data.
	"rogue-withhold rogue-inflate rogue-reclaim rogue-steer rogue-confirm",
	"rogue-withhold rogue-lose-all rogue-reclaim rogue-confirm",
	"rogue-lose-all rogue-begin-returns rogue-steer",
}

// heal ends the honest faults and gives the honest nodes room, while the rogue goes on.
// The rogue can always start more moves, so each goal must be met at some time, not all at once.
func (w *world) heal(d dice) {
	w.journal.note("The faults stop.")
	w.slow = false
	w.deliverDelayed(d)
	for _, n := range w.nodes {
		n.mend()
		submit(w.ledger, n.admin, record.ResizeNode, record.Resizing{Node: n.id, Capacity: ampleSlots * diskSize})
	}
	w.makeRoomWithoutRogue()
	goals := w.goals()
	obstruction := strings.Fields(oneOf(d, "obstruction", obstructions...))
	for round := range healingRounds {
		w.journal.note("Round %d.", round+1)
		w.step(randomStep(d.nth(round), rogueActions))
		for i, name := range obstruction {
			w.step(step{actionNamed(name), d.nth(round).nth(i)})
		}
		w.step(step{actionNamed("round"), d.nth(round)})
		w.journal.count("rounds of healing")
		goals = slices.DeleteFunc(goals, func(g goal) bool { return g.met() })
		if len(goals) == 0 {
			w.journal.count("networks healed")
			w.journal.tally.longestHealing = max(w.journal.tally.longestHealing, round+1)
			return
		}
	}
	var unmet []string
	for _, g := range goals {
		unmet = append(unmet, g.name)
	}
	var reports []string
	for _, row := range w.view().Nodes {
		if len(row.Causes) > 0 {
			reports = append(reports, fmt.Sprint(row.ID, " ", row.Load.State, " ", row.Causes))
		}
	}
	fail(unhealed, "in %d rounds it never holds that %s; the standing reports are %v", healingRounds, strings.Join(unmet, "; "), reports)
}

// makeRoomWithoutRogue adds nodes until the honest ones could hold any cluster alone.
func (w *world) makeRoomWithoutRogue() {
	widest := 0
	for _, c := range w.view().clusters {
		widest = max(widest, len(c.Disks))
	}
	for _, code := range w.codes {
		widest = max(widest, must(erasure.Parse(code)).Total())
	}
	for len(w.nodes) < widest {
		w.addNode(slices.MinFunc(w.orgs, func(a, b *org) int { return a.nodes - b.nodes }), ampleSlots)
	}
}

type goal struct {
	name string
	met  func() bool
}

func (w *world) goals() []goal {
	var goals []goal
	for _, n := range w.nodes {
		goals = append(goals, goal{n.id + " is in service", func() bool { return w.view().serving(n.id) && !w.view().away(n.id) }})
	}
	for _, v := range w.oracle.versions() {
		w.oracle.recount(v.cluster)
		if !v.gone {
			goals = append(goals, goal{v.String() + " is whole", func() bool { return w.whole(v) }})
		}
	}
	for _, s := range w.writer.spaces {
		goals = append(goals, goal{"a put in " + s.code + " succeeds", func() bool { return w.writer.put(s, s.file(0)) }})
	}
	return goals
}

// whole reports whether a version decodes without the rogue, and every holder serves its shard.
// One that has been purged meanwhile, which the oracle allowed, needs nothing.
func (w *world) whole(v *version) bool {
	if !w.view().records(v) {
		return true
	}
	c := w.view().cluster(v.cluster)
	readable := w.oracle.readable(v, c)
	for index, d := range c.Disks {
		servedByRogue := w.rogue.owns(d.Node) && w.rogue.serves && w.answers(d.Node) && !w.view().away(d.Node)
		if !readable.has(index) && !servedByRogue {
			return false
		}
	}
	return v.exposed == ""
}
