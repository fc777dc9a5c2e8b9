package chaincode

import (
	"slices"

	"github.com/decstore/decstore/chaincode/placement"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// silence lists the nodes that cannot reach one node.
type silence struct {
	record.Versioned
	By []string `json:"by"`
}

func (t *tx) silence(node string) *silence { return getOrNew[silence](t.state, silencePrefix+node) }

// silences returns the nodes that anyone has reported.
func (t *tx) silences() []string { return slices.Collect(t.scan(silencePrefix, "")) }

func (t *tx) setSilence(node string, by []string) {
	if len(by) == 0 {
		t.del(silencePrefix + node)
	} else {
		t.set(silencePrefix+node, &silence{By: by})
	}
}

func (t *tx) reportSilent(in record.Silence) error {
	if err := t.asActiveNode(in.Node); err != nil {
		return err
	}
	_, subject, err := t.node(in.Subject)
	if err != nil || subject.State != record.Active || in.Subject == in.Node {
		return err
	}
	by := without(t.silence(in.Subject).By, in.Node)
	if in.Silent {
		by = append(by, in.Node)
	}
	t.setSilence(in.Subject, by)
	if in.Silent && agreed(t.loads(), subject, by) {
		t.markLost(in.Subject)
		t.recoverLost(0)
	}
	return nil
}

// agreed decides whether a node is lost. An organisation votes when most of its
// other live nodes have reported, so the number of its nodes gives it no weight.
// The owner's vote is enough; so is that of most other organisations, if at least two.
func agreed(loads []*record.Load, subject *record.Load, reporters []string) bool {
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

func (t *tx) markLost(node string) {
	load := t.changeLoad(node)
	load.State, load.Returning = record.Lost, false
	t.setSilence(node, nil)
	t.unsettle()
	t.log(record.Act{Action: record.ActNodeLost, Target: node})
}

// declareLost is an admin's word about a node of its own.
func (t *tx) declareLost(in record.Named) error {
	load, err := t.ownNode(in.Name)
	if err != nil {
		return err
	}
	if load.State != record.Active {
		return fault.New(fault.Conflict, "node %s is %s", in.Name, load.State)
	}
	t.markLost(in.Name)
	t.recoverLost(0)
	return nil
}

// returnNode is A4. A disk that the node still has becomes a move to it, which it
// finishes by checking the disk against the ledger and fetching only what differs.
// It is believed to hold nothing that it does not list.
func (t *tx) returnNode(in record.Return) error {
	load, err := t.asNode(in.Node)
	if err != nil || load.State != record.Lost && !load.Returning {
		return err
	}
	if err := checkBatch(len(in.Disks), record.MaxBatch); err != nil {
		return err
	}
	if load.State == record.Lost {
		t.log(record.Act{Action: record.ActNodeReturn, Target: in.Node})
		for _, subject := range t.silences() {
			t.setSilence(subject, without(t.silence(subject).By, in.Node))
		}
	}
	load = t.changeLoad(in.Node)
	load.State, load.Returning = record.Active, false
	for _, ref := range in.Disks {
		if c := t.cluster(ref.Cluster); c != nil && ref.Index >= 0 && ref.Index < len(c.Disks) {
			t.readmit(c, ref.Index, in.Node)
		}
	}
	load.Returning = !in.Last
	t.unbalance()
	return nil
}

func (t *tx) readmit(c *record.Cluster, index int, node string) {
	d := c.Disks[index]
	holder := d.Node == node
	if d.Move != nil && d.Move.To == node || !holder && (!slices.Contains(d.Former, node) || c.IndexOf(node) >= 0) {
		return
	}
	// Shards that nobody else could restore come before the spread of disks, which A1 then mends.
	needed := holder && d.Move == nil || !holder && d.Incomplete
	if needed || placement.Readmit(t.placementNodes(nil), t.placementCluster(c), index, node) {
		t.startMove(c, index, node)
	}
}

func (*silence) NewestFormat() int { return 1 }
