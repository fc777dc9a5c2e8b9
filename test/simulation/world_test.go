package simulation

import (
	"fmt"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/memledger"
)

const (
	diskSize = record.MinDiskSize
	// maxOrgNodes keeps the tables small, and so the steps cheap.
	maxOrgNodes = 5
)

var codes = []string{"xor", "copy-2", "copy-3", "rs-2+2", "rs-3+1", "rs-4+2", "raid6-3", "rrns-3+2", "xorlog-2"}

// world is one simulated network.
type world struct {
	ledger  *ledger
	journal *journal
	now     time.Time

	// orgs and nodes are the honest ones.
	orgs  []*org
	nodes []*node
	rogue *rogue
	// codes are those of the spaces.
	codes  []string
	writer *writer
	vault  *vault
	oracle *oracle

	// slow says that the honest transactions of this step are delayed, in inFlight.
	slow     bool
	inFlight []*transaction
	idle     idleBalancing
	// badParity holds the segments whose shards do not code to their roots.
	badParity map[record.ID]bool
}

type org struct {
	id    string
	admin *identity
	nodes int
}

func (o *org) name() string { return o.id }

// newWorld sets up 3 to 7 organisations, with spaces in up to two codes that can lose any one of them.
func newWorld(d dice, j *journal) *world {
	w := &world{journal: j, now: time.Now(), badParity: map[record.ID]bool{}}
	w.oracle = &oracle{world: w, crowding: map[plannedMove]bool{}}
	w.ledger = &ledger{state: memledger.New(), journal: j, view: &view{}, onCommit: func(*transaction, *view) {}}
	count := oneOf(d, "organisations", 3, 3, 3, 4, 4, 5, 6, 7) // the rule is hardest to keep with few
	j.rogue = string(rune('a' + d.between("rogue", 0, count-1)))
	j.count(fmt.Sprintf("networks of %d organisations", count))
	var all []*org
	for i := range count {
		o := &org{id: string(rune('a' + i))}
		all = append(all, o)
		if o.id == j.rogue {
			w.rogue = &rogue{world: w, org: o, silent: map[string]bool{}}
		} else {
			w.orgs = append(w.orgs, o)
		}
	}
	for _, o := range all {
		o.admin = w.enrol("admin", o.id, pki.Admin)
		for i := range oneOf(d, "nodes of "+o.id, 1, 1, 2, 2, 3) {
			w.addNode(o, d.nth(i).between("slots of "+o.id, 3, 12))
		}
	}
	usable := filter(codes, func(code string) bool { return spreads(all, must(erasure.Parse(code))) })
	w.codes = []string{oneOf(d, "first code", usable...), oneOf(d, "second code", usable...)}
	for _, code := range w.codes {
		j.count("spaces in " + code)
	}
	w.writer = w.newWriter(pick(d, w.orgs).id, false)
	w.rogue.moveIn()
	w.vault = w.newVault(d)
	w.ledger.onCommit = w.afterCommit
	return w
}

// spreads reports whether a cluster can be placed so that the code can lose any one organisation.
func spreads(orgs []*org, code erasure.Code) bool {
	places := 0
	for _, o := range orgs {
		places += min(o.nodes, code.Tolerance())
	}
	return places >= code.Total()
}

func (w *world) afterCommit(tx *transaction, before *view) {
	if n := w.node(tx.by.id); n != nil && n.behind != nil {
		n.behind = w.view()
	}
	w.oracle.review(before)
}

// pass moves the clock of the synctest bubble, which is also the chaincode's.
func (w *world) pass(d time.Duration) {
	time.Sleep(d)
	w.now = time.Now()
}

func (w *world) view() *view { return w.ledger.view }

func (w *world) enrol(local, org string, role pki.Role) *identity {
	member := identityOf(local+"@"+org, org, role)
	submit(w.ledger, member, record.Enrol, record.Enrolment{PublicKey: memberKey})
	return member
}

func (w *world) addNode(o *org, slots int) {
	if o.nodes == maxOrgNodes {
		return
	}
	id := identityOf(fmt.Sprint(o.id, o.nodes+1), o.id, pki.Client)
	registration := record.Registration{Node: id.id, Subject: id.Cert.Subject.String(), Capacity: int64(slots) * diskSize, DiskSize: diskSize}
	if !submit(w.ledger, o.admin, record.RegisterNode, registration) {
		return
	}
	o.nodes++
	if o == w.rogue.org {
		w.rogue.nodes = append(w.rogue.nodes, id)
	} else {
		w.nodes = append(w.nodes, &node{identity: id, world: w, admin: o.admin, destroyed: map[shard]bool{}})
	}
	submit(w.ledger, id, record.EnrolNode, record.NodeEnrolment{Node: id.id, Address: "127.0.0.1:1"})
}

// node returns nil for one of the rogue's.
func (w *world) node(id string) *node {
	for _, n := range w.nodes {
		if n.id == id {
			return n
		}
	}
	return nil
}

func (w *world) answers(id string) bool {
	if n := w.node(id); n != nil {
		return !n.down
	}
	return !w.rogue.silent[id]
}

// deliver commits an honest transaction, now or in a later step.
func (w *world) deliver(tx *transaction) {
	if w.slow && tx.Err == nil && len(tx.Writes) > 0 {
		w.inFlight = append(w.inFlight, tx)
		w.journal.count("honest transactions delayed", tx.by.id, tx.Function)
		return
	}
	w.ledger.commit(tx)
}

func send[In, Out any](w *world, by *identity, function record.Function[In, Out], request In) {
	w.deliver(endorse(w.ledger, by, function, request))
}

func (w *world) deliverDelayed(dice) {
	delayed := w.inFlight
	w.inFlight = nil
	for _, tx := range delayed {
		w.ledger.commit(tx)
	}
}

// round lets some time pass, in which every honest node that runs does its work.
// It counts as one step for each node.
func (w *world) round(d dice) {
	w.pass(lostAfter * 2 / 3)
	w.deliverDelayed(d)
	first := d.between("first", 0, len(w.nodes)-1)
	for i := range w.nodes {
		w.nodes[(first+i)%len(w.nodes)].work(d)
		w.oracle.check()
	}
	w.journal.tally.steps += len(w.nodes) - 1
}
