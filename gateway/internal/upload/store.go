package upload

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const (
	storeTimeout = time.Minute
	// Once one node has signed, the others get stragglerFactor times as long, and at least stragglerFloor.
	stragglerFactor = 4
	stragglerFloor  = 3 * time.Second
	// doubtedHeadStart outlasts the 2 s that a full node may take to tell the ledger before it refuses.
	doubtedHeadStart = 3 * time.Second
)

// answer is what the holder of a disk said to a store.
type answer struct {
	node string
	err  error
}

// store sends each disk its shards, and returns the answers of the holders that were asked.
// Every attempt uses new segment ids, so what a failed one leaves behind can never be named.
//
// That is garbage until the generation closes. So a node that has just refused gets its
// shards first, and the others get none if it refuses again at once.
func (s *sender) store(ctx context.Context, cluster *record.Cluster, segments []coded) (*record.Bundle, []answer) {
	if len(cluster.Disks) != segments[0].layout.Code.Total() {
		return nil, []answer{{err: fault.New(fault.Stale, "a peer described cluster %d wrongly", cluster.ID)}}
	}
	bundle := &record.Bundle{Cluster: cluster.ID, Generation: cluster.Generation, Signatures: make([][]byte, len(cluster.Disks))}
	for _, segment := range segments {
		bundle.Segments = append(bundle.Segments, record.Sealed{Nonce: record.NewID(), Size: segment.layout.Size, Roots: segment.roots})
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	timeout := time.AfterFunc(storeTimeout, cancel)
	defer timeout.Stop()

	arriving := make(chan answer, len(cluster.Disks))
	begin := func(indexes []int) {
		for _, i := range indexes {
			go func() {
				a := answer{node: cluster.Disks[i].Node}
				head, blocks := shardsOf(bundle, segments, i)
				bundle.Signatures[i], a.err = s.nodes.Store(ctx, a.node, head, blocks)
				arriving <- a
			}()
		}
	}
	doubted, others := s.byDoubt(cluster)
	start := time.Now()
	begin(doubted)
	answers := awaitDoubted(arriving, len(doubted))
	asked := len(doubted)
	if !slices.ContainsFunc(answers, func(a answer) bool { return a.err != nil }) {
		begin(others)
		asked += len(others)
	}
	hurry := sync.OnceFunc(func() { timeout.Reset(max(stragglerFloor, stragglerFactor*time.Since(start))) })
	if len(answers) > 0 {
		hurry()
	}
	for len(answers) < asked {
		a := <-arriving
		answers = append(answers, a)
		if a.err == nil {
			hurry()
		}
	}
	return bundle, answers
}

// byDoubt divides the indexes of a cluster's disks.
func (s *sender) byDoubt(cluster *record.Cluster) (doubted, others []int) {
	for i, disk := range cluster.Disks {
		if _, ok := s.doubted.Load(disk.Node); ok {
			doubted = append(doubted, i)
		} else {
			others = append(others, i)
		}
	}
	return doubted, others
}

// awaitDoubted returns up to count answers: those that arrive within doubtedHeadStart.
func awaitDoubted(arriving <-chan answer, count int) []answer {
	var answers []answer
	late := time.After(doubtedHeadStart)
	for len(answers) < count {
		select {
		case a := <-arriving:
			answers = append(answers, a)
		case <-late:
			return answers
		}
	}
	return answers
}

func shardsOf(bundle *record.Bundle, segments []coded, index int) (nodeapi.Store, [][]byte) {
	head := nodeapi.Store{DiskRef: record.DiskRef{Cluster: bundle.Cluster, Index: index}, Generation: bundle.Generation}
	var blocks [][]byte
	for i, s := range segments {
		head.Shards = append(head.Shards, nodeapi.Shard{Nonce: bundle.Segments[i].Nonce, Size: s.layout.Size, Root: s.roots[index]})
		for stripe := range s.layout.Stripes() {
			blocks = append(blocks, s.layout.Slot(s.work, stripe, index))
		}
	}
	return head, blocks
}

// judge turns the answers of a cluster's holders into one, and notes the nodes at fault. A
// refusal of the writer counts only if all of them give it; otherwise it is that node's
// fault, as any other failure is.
func (s *sender) judge(cluster *record.Cluster, answers []answer) error {
	someAllow := slices.ContainsFunc(answers, func(a answer) bool { return !fault.Is(a.err, fault.Denied) })
	if len(answers) == len(cluster.Disks) && !someAllow {
		return answers[0].err
	}
	var verdict error
	for _, a := range answers {
		// A node that may be right about the cluster or the writer is asked with the others next time.
		if a.err == nil || fault.Is(a.err, fault.Stale, fault.Denied) {
			s.doubted.Delete(a.node)
		} else {
			s.doubted.Store(a.node, true)
		}
		if a.err != nil && !fault.Is(a.err, fault.Stale, fault.Full) {
			s.shunned.Add(a.node)
			a.err = fault.New(fault.Unavailable, "%s", a.err.Error())
		}
		if verdict == nil || fault.Is(a.err, fault.Full) {
			verdict = a.err
		}
	}
	return verdict
}
