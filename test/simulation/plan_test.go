package simulation

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// action is a kind of step.
type action struct {
	name   string
	weight int
	do     func(*world, dice)
}

func byRogue(do func(*rogue, dice)) func(*world, dice) {
	return func(w *world, d dice) { do(w.rogue, d) }
}

var honestActions = []action{
	{"put", 55, (*world).put},
	{"remove", 12, (*world).remove},
	{"work", 220, func(w *world, d dice) { pick(d, w.nodes).work(d) }},
	{"round", 30, (*world).round},
	{"vault-call", 20, func(w *world, d dice) { w.vault.honestCall(d) }},
	{"vault-hold", 2, func(w *world, d dice) { w.vault.toggleHold(d) }},
	{"deliver", 30, (*world).deliverDelayed},

	{"stop", 10, (*world).stopNode},
	{"wipe", 3, (*world).wipeNode},
	{"fill", 4, (*world).fillNode},
	{"lag", 5, (*world).lagNode},
	{"mend", 35, (*world).mendNode},
	{"declare-lost", 8, (*world).declareLost},
	{"drain", 3, (*world).drainNode},
	{"resize", 10, (*world).resizeNode},
	{"grow", 1, (*world).growOrg},
	{"expel", 0, func(w *world, d dice) { w.vote(d, record.Expel) }},
	{"readmit", 10, func(w *world, d dice) { w.vote(d, record.Readmit) }},
}

var rogueActions = []action{
	{"rogue-call", 300, byRogue((*rogue).placementCall)},
	{"rogue-any-call", 15, byRogue((*rogue).anyCall)},
	{"rogue-submit-held", 35, byRogue((*rogue).submitHeld)},
	{"rogue-mood", 10, byRogue((*rogue).changeMood)},
	{"rogue-withhold", 0, func(w *world, _ dice) { w.rogue.serves = false }},
	{"rogue-write", 10, byRogue((*rogue).write)},
	{"rogue-vault-call", 20, func(w *world, d dice) { w.vault.rogueCall(d) }},
	{"rogue-remove", 6, byRogue((*rogue).removeFile)},

	{"rogue-lose-all", 2, byRogue((*rogue).loseAllNodes)},
	{"rogue-lose-newest", 1, byRogue((*rogue).loseNewestNode)},
	{"rogue-drain-all", 1, byRogue((*rogue).drainAllNodes)},
	{"rogue-add-node", 1, byRogue((*rogue).addNode)},
	{"rogue-inflate", 3, byRogue((*rogue).inflateNodes)},
	{"rogue-begin-returns", 2, byRogue((*rogue).beginReturns)},
	{"rogue-reclaim", 10, byRogue((*rogue).reclaimDisks)},
	{"rogue-confirm", 30, byRogue((*rogue).confirmMoves)},
	{"rogue-cancel", 3, byRogue((*rogue).cancelHonestMoves)},
	{"rogue-steer", 6, byRogue((*rogue).steerMoves)},
	{"rogue-accuse", 3, byRogue((*rogue).accuse)},
	{"rogue-poison", 0, byRogue((*rogue).poisonClusters)},
	{"rogue-open", 0, byRogue((*rogue).openClusters)},
	{"rogue-feign-full", 1, byRogue((*rogue).feignFull)},
}

var actions = slices.Concat(honestActions, rogueActions)

// schemes are sequences that have lost data before, or come close. The steps of one share
// their dice, and so pick the same node.
var schemes = []string{
	// Former holders come back for their disks, beside a newer node.
	"rogue-lose-all round round rogue-add-node round rogue-confirm round rogue-begin-returns rogue-lose-newest round rogue-reclaim rogue-confirm",
	// Bad parity makes honest rebuilds look incomplete.
	"rogue-poison rogue-lose-all round round rogue-add-node round rogue-confirm rogue-reclaim rogue-confirm",
	// The honest organisations are made to look full.
	"rogue-add-node rogue-inflate rogue-open rogue-feign-full put put put",
	// A node that was lost and drained returns with last copies.
	"stop declare-lost drain round round round round mend round round",
	// A rebuild is steered to the rogue, which then pretends to leave.
	"rogue-inflate stop declare-lost rogue-steer rogue-confirm round rogue-drain-all put put mend round",
	// The rogue hides its own disks while an honest one is rebuilt.
	"stop rogue-lose-newest declare-lost rogue-confirm rogue-reclaim rogue-confirm round mend round",
	// A cluster is crowded for want of room, and the rogue then works on it.
	"rogue-add-node fill work stop declare-lost round rogue-confirm rogue-steer rogue-confirm put mend mend round",
	// A disk leaves a node just as another is wiped.
	"drain round wipe rogue-confirm round round",
	"expel round round put readmit rogue-reclaim rogue-confirm",
}

const (
	// schemePerMille of the steps start a scheme.
	schemePerMille = 12
	// slowPercent of the steps have their honest transactions delayed.
	slowPercent = 8
)

type step struct {
	action *action
	dice   dice
}

func actionNamed(name string) *action {
	for i := range actions {
		if actions[i].name == name {
			return &actions[i]
		}
	}
	panic("there is no action " + name)
}

func randomStep(d dice, among []action) step {
	return step{&among[d.weighted("action", len(among), func(i int) int { return among[i].weight })], d}
}

// planOf returns a seed's steps. They do not depend on what happens, so any of them can be left out.
func planOf(seed uint64) []step {
	var plan []step
	next := func() dice { return dice(seed).with("plan").nth(len(plan)) }
	for range 6 {
		plan = append(plan, step{actionNamed("put"), next()})
	}
	for len(plan) < historyLength {
		d := next()
		if d.between("scheme", 1, 1000) > schemePerMille {
			plan = append(plan, randomStep(d, actions))
			continue
		}
		for name := range strings.FieldsSeq(oneOf(d, "which scheme", schemes...)) {
			plan = append(plan, step{actionNamed(name), d})
			if next().chance("interrupt", 15) {
				plan = append(plan, randomStep(next(), actions))
			}
		}
	}
	return plan[:historyLength]
}

// play runs a plan in a seed's network, and with heal goes on until that has healed. It
// returns the rule that was broken, if any, and how much of the plan it took.
func play(t *testing.T, seed uint64, plan []step, heal bool, j *journal) (broken *violation, taken int) {
	synctest.Test(t, func(*testing.T) { broken, taken = playInBubble(seed, plan, heal, j) })
	return broken, taken
}

func playInBubble(seed uint64, plan []step, heal bool, j *journal) (broken *violation, taken int) {
	defer func() {
		cause := recover()
		if v, ok := cause.(*violation); ok {
			broken = v
		} else if cause != nil {
			panic(cause)
		}
	}()
	verbose := j.verbose
	j.verbose = false
	w := newWorld(dice(seed).with("world"), j)
	j.verbose = verbose
	w.introduce()
	for _, s := range plan {
		taken++
		j.note("%3d. %s", taken, s.action.name)
		w.slow = s.dice.chance("slow", slowPercent)
		w.step(s)
	}
	if heal {
		w.heal(dice(seed).with("healing"))
	}
	w.ledger.checkView(w.writer.identity)
	return nil, taken
}

func (w *world) step(s step) {
	w.pass(time.Second / 10)
	w.journal.tally.steps++
	s.action.do(w, s.dice)
	w.oracle.check()
}

func (w *world) introduce() {
	var slots []string
	for _, row := range w.view().Nodes {
		slots = append(slots, fmt.Sprint(row.ID, ":", row.Load.Slots))
	}
	w.journal.note("The rogue is %s. The codes are %v. The nodes and their slots are %v.", w.rogue.org.id, w.codes, slots)
	w.journal.clusters(&view{}, w.view())
}
