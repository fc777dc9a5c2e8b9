//go:build unix

package chaincode

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

const (
	// queryLimit is a peer's totalQueryLimit when that is not set. It applies to each
	// scan; here all of a transaction's scans together must stay well below it.
	queryLimit = 10_000
	maxScanned = queryLimit * 8 / 10
	maxTime    = time.Second
)

var firstFormat = record.Versioned{Format: 1}

func bigNode(i int) string { return fmt.Sprintf("n%04d", i) }

// bigWorld has 1,000 nodes of ten organisations, each with about 100 disks.
func bigWorld(b *testing.B) *world {
	const nodes, orgs, disks = 1000, 10, 100_000
	w, random := newWorld(b), rand.New(rand.NewPCG(1, 1))
	for i := range nodes {
		w.addNode(bigNode(i), fmt.Sprint("org", i%orgs), 128)
	}
	// Opening them by calls would read the node table 33,334 times.
	writes := map[string][]byte{}
	loads := map[string]*record.Load{}
	for _, l := range w.loads() {
		loads[l.Node] = &l
	}
	n := counters{Versioned: firstFormat}
	var order [orgs][]int
	var holders []record.Disk
	for i := 0; i < disks || len(holders) > 0; i++ {
		if i%nodes < orgs {
			order[i%orgs] = random.Perm(nodes / orgs)
		}
		if holders = append(holders, record.Disk{Node: bigNode(order[i%orgs][i%nodes/orgs]*orgs + i%orgs)}); len(holders) == 3 {
			n.Opened++
			n.Clusters++
			c := record.Cluster{Versioned: firstFormat, ID: n.Opened, Code: "xor", Generation: 1, Disks: holders}
			used, mark := 1+random.Int64N(testDiskSize), hostile.Encode(firstFormat)
			writes[clusterKey(c.ID)] = hostile.Encode(c)
			writes[useKey(c.ID)] = hostile.Encode(use{firstFormat, used})
			writes[roomKey(&c, testDiskSize-used)] = mark
			for _, d := range holders {
				writes[heldPrefix(d.Node)+number(c.ID)] = mark
				loads[d.Node].Disks++
			}
			loads[holders[2].Node].Parity++
			holders = nil
		}
	}
	writes[countersKey] = hostile.Encode(n)
	for node, l := range loads {
		writes[loadPrefix+node] = hostile.Encode(l)
	}
	w.Apply(writes)
	return w
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// measure reports what a call costs, and then commits it. The limit is on processor
// time, the collector's included, which other programs on the machine do not stretch.
func measure(b *testing.B, w *world, name string, c *caller, function fmt.Stringer, request any) outcome {
	data := hostile.Encode(request)
	b.Run(name, func(b *testing.B) {
		var o outcome
		start := cpuTime(b)
		for b.Loop() {
			o = w.simulate(c, function.String(), data)
		}
		took := (cpuTime(b) - start) / time.Duration(b.N)
		b.ReportMetric(took.Seconds()*1000, "cpu-ms")
		b.ReportMetric(float64(o.Read), "keys-read")
		b.ReportMetric(float64(o.Scanned), "keys-scanned")
		b.ReportMetric(float64(len(o.Writes)), "keys-written")
		b.ReportMetric(float64(o.Trips), "round-trips")
		if took > maxTime || o.Scanned > maxScanned {
			b.Errorf("it takes %s and scans %d keys; the limits are %s and %d", took, o.Scanned, maxTime, maxScanned)
		}
	})
	return w.do(c, function, request)
}

func (w *world) finishMoves() {
	for _, key := range slices.Clone(w.Under(movingPrefix)) {
		c := recordAt[record.Cluster](w, clusterPrefix+key[len(movingPrefix):])
		for i, d := range c.Disks {
			if d.Move != nil {
				w.do(w.callers[d.Move.To], record.FinishMove, record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: i}, Node: d.Move.To, Since: d.Move.Since})
			}
		}
	}
}

func (w *world) disksOn(node string) (refs []record.DiskRef) {
	for _, key := range w.Under(heldPrefix(node)) {
		c := recordAt[record.Cluster](w, clusterPrefix+key[len(heldPrefix(node)):])
		refs = append(refs, record.DiskRef{Cluster: c.ID, Index: c.IndexOf(node)})
	}
	return refs
}

// BenchmarkPlacement runs A1 to A4 with 1,000 nodes and 100,000 disks. The times
// leave out the peer, which the round trips stand for.
func BenchmarkPlacement(b *testing.B) {
	w := bigWorld(b)
	admin, driver := w.admin("org0"), w.callers[bigNode(999)]
	step := record.Balancing{Node: driver.name, From: 20_000}
	moving := func(name string, c *caller, function fmt.Stringer, request any) {
		before := len(w.Under(movingPrefix))
		if measure(b, w, name, c, function, request); len(w.Under(movingPrefix)) <= before {
			b.Fatalf("%s starts no move", name)
		}
	}

	w.do(admin, record.ResizeNode, record.Resizing{Node: bigNode(0), Capacity: 128 * testDiskSize})
	measure(b, w, "A1/Rebalance-when-even", driver, record.Rebalance, step)
	w.finishMoves()
	w.addNode("joined", "org0", 128)
	moving("A1/Rebalance-after-a-join", driver, record.Rebalance, step)
	w.finishMoves()

	var avoid []string
	for i := range 999 {
		avoid = append(avoid, bigNode(i))
	}
	measure(b, w, "A2/Place", admin, record.Place, record.Placing{Code: "xor", Need: 1000})
	measure(b, w, "A2/Place-with-no-usable-cluster", admin, record.Place, record.Placing{Code: "xor", Need: 1000, Avoid: avoid})
	if o := measure(b, w, "A2/OpenCluster", admin, record.OpenCluster, record.Placing{Code: "xor", Need: testDiskSize}); len(o.Writes) == 0 {
		b.Fatal("no cluster is opened")
	}

	had := w.disksOn(bigNode(10))
	moving("A3/DeclareLost", admin, record.DeclareLost, record.Named{Name: bigNode(10)})
	measure(b, w, "A3/Rebalance-after-a-loss", driver, record.Rebalance, step)
	w.finishMoves()
	// The 50th of the 99 other nodes of its organisation decides.
	for i := range 50 {
		by := w.callers[bigNode(11+10*i)]
		if report := (record.Silence{Node: by.name, Subject: bigNode(1), Silent: true}); i < 49 {
			w.do(by, record.ReportSilent, report)
		} else {
			moving("A3/ReportSilent", by, record.ReportSilent, report)
		}
	}
	w.finishMoves()

	moving("A4/ReturnNode", w.callers[bigNode(10)], record.ReturnNode, record.Return{Node: bigNode(10), Disks: had, Last: true})
	w.finishMoves()

	w.loseAll("org2")
	moving("A3/Rebalance-after-100-losses", driver, record.Rebalance, step)
	if problems := w.tableProblems(); len(problems) > 0 {
		b.Fatalf("%.500s", problems[0])
	}
}

// loseAll marks an organisation's nodes as lost, with nothing yet planned for their disks.
func (w *world) loseAll(org string) {
	for _, l := range w.loads() {
		if l.Org == org {
			l.State = record.Lost
			w.Apply(map[string][]byte{loadPrefix + l.Node: hostile.Encode(l)})
		}
	}
}

// granted returns a ledger on which 1,000 members each hold grants on the same files.
func granted(b *testing.B, files int) *world {
	w := newWorld(b)
	w.addNodes(1, 1, 1)
	owner := w.member("owner", "a")
	space := w.createSpace(owner, 1)
	leaves := make([]accesstree.Leaf, files)
	for i := range leaves {
		leaves[i] = accesstree.Leaf{Path: fmt.Sprintf("%s/file%04d", space, i), Right: accesstree.Read, Key: []byte("key")}
	}
	var updates []record.TreeUpdate
	for batch := range slices.Chunk(leaves, (files+15)/16) {
		updates = append(updates, w.update("each", batch...))
	}
	for i := range 1000 {
		name := w.member(fmt.Sprint("m", i), "b").name
		w.trees[name] = w.trees["each"]
		for _, update := range updates {
			update.Principal, update.Claim = name, w.claim(owner, space)
			w.do(owner, record.UpdateTree, update)
		}
	}
	return w
}

func (w *world) stateBytes() (size int) {
	for key, value := range w.Values {
		size += len(key) + len(value)
	}
	return size
}

// BenchmarkAccessState compares 1,000 members who hold 16 grants each with 1,000 who
// hold 1,000, given in as many transactions, and revokes one of those.
func BenchmarkAccessState(b *testing.B) {
	few, many := granted(b, 16), granted(b, 1000)
	if len(few.Keys) != len(many.Keys) || many.stateBytes() > few.stateBytes()*101/100 {
		b.Fatalf("the state has %d keys and %d bytes, and with 16 grants each %d and %d", len(many.Keys), many.stateBytes(), len(few.Keys), few.stateBytes())
	}
	b.Logf("with 16,000 grants and with 1,000,000, the state has %d keys and about %d bytes", len(many.Keys), many.stateBytes())

	m, path := many.member("m7", "b"), record.ID{1}.String()+"/file0500"
	check := record.AccessCheck{Access: record.Access{Path: path, Claim: many.claim(m, path)}, Member: m.name}
	allowed := func() bool { return decode[record.Verdict](b, many.do(m, record.CheckAccess, check).Payload).Allowed }
	before := allowed()
	o := measure(b, many, "RevokeMember", many.admin("b"), record.RevokeMember, record.Named{Name: m.name})
	if !before || allowed() || len(o.Writes) != 1 {
		b.Errorf("revoking writes %d keys, and access goes from %t to %t", len(o.Writes), before, allowed())
	}
}
