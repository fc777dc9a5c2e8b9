package fakenet

import (
	"context"
	"slices"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// stored is a version, finished or not, with the roots of its segments.
type stored struct {
	record.Version
	roots [][]record.Hash
}

// Clusters returns every cluster that has been opened.
func (n *Network) Clusters() []record.Cluster {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.clusters)
}

// Unfinished counts the uploads that have been neither finished nor aborted.
func (n *Network) Unfinished() int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.uploads)
}

// Lost implements call.Contender.
func (n *Network) Lost(context.Context, string) { n.Losses.Add(1) }

// Won implements call.Contender.
func (n *Network) Won(string) {}

// Fence closes the present generation of every cluster.
func (n *Network) Fence() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for i := range n.clusters {
		n.clusters[i].Generation++
	}
}

// MoveDisks gives all the disks of one node to another.
func (n *Network) MoveDisks(from, to string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for i := range n.clusters {
		disks := slices.Clone(n.clusters[i].Disks)
		if at := n.clusters[i].IndexOf(from); at >= 0 {
			disks[at].Node = to
		}
		n.clusters[i].Disks = disks
	}
}

// Place names the first cluster that the request allows. The ledger never hears that one is full.
func (n *Network) Place(request record.Placing) (record.ClusterRow, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, cluster := range n.clusters {
		avoided := slices.ContainsFunc(request.Avoid, func(node string) bool { return cluster.IndexOf(node) >= 0 })
		if !avoided && !slices.Contains(request.Skip, cluster.ID) {
			return record.ClusterRow{Cluster: cluster}, nil
		}
	}
	_, err := n.holders(request)
	return record.ClusterRow{}, err
}

// OpenCluster opens a cluster on the first nodes that the request allows.
func (n *Network) OpenCluster(request record.Placing) (record.ClusterRow, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	disks, err := n.holders(request)
	if err != nil {
		return record.ClusterRow{}, err
	}
	cluster := record.Cluster{ID: uint64(len(n.clusters) + 1), Code: request.Code, Generation: 1, Disks: disks}
	n.clusters = append(n.clusters, cluster)
	return record.ClusterRow{Cluster: cluster}, nil
}

func (n *Network) holders(request record.Placing) ([]record.Disk, error) {
	const width = 3
	var disks []record.Disk
	for _, node := range n.nodes {
		if !slices.Contains(request.Avoid, node) {
			disks = append(disks, record.Disk{Node: node})
		}
	}
	if len(disks) < width {
		return nil, fault.New(fault.Unavailable, "too few nodes")
	}
	return disks[:width], nil
}

// Put records writes, and asks again for the segments whose generation has closed.
func (n *Network) Put(request record.PutBatch) ([]record.Written, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	var answers []record.Written
	for _, w := range request.Writes {
		answers = append(answers, n.write(w, request.Bundles))
	}
	return answers, nil
}

func (n *Network) write(w record.Write, bundles []record.Bundle) record.Written {
	var resend []int
	for i, at := range w.Segments {
		if bundle := bundles[at[0]]; bundle.Generation != n.clusters[bundle.Cluster-1].Generation {
			resend = append(resend, i)
		}
	}
	if resend != nil {
		return record.Written{Resend: resend, Error: fault.Encode(fault.New(fault.Stale, "the generation has closed"))}
	}
	file := n.uploads[w.Upload]
	if file == nil {
		file = &stored{Version: record.Version{ID: record.NewID(), Number: 1}}
		n.uploads[file.ID] = file
	}
	if w.First != len(file.Parts) {
		return record.Written{Error: fault.Encode(fault.New(fault.Invalid, "the segments are out of order"))}
	}
	for _, at := range w.Segments {
		bundle := bundles[at[0]]
		segment := bundle.Segments[at[1]]
		file.Parts = append(file.Parts, record.Part{Cluster: bundle.Cluster, Segment: record.SegmentID(member, segment.Nonce)})
		file.roots = append(file.roots, segment.Roots)
	}
	if w.Finish != nil {
		file.Shape = record.Shape{Size: w.Finish.Size, Code: n.space.Code, SegmentSize: w.SegmentSize, KeyHash: w.Finish.KeyHash}
		file.Key = w.Finish.Key
		n.files[w.Path] = file
		delete(n.uploads, file.ID)
	}
	return record.Written{ID: file.ID, Number: file.Number}
}

func (n *Network) abortUpload(ref record.UploadRef) (record.None, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.uploads, ref.ID)
	return record.None{}, nil
}

func (n *Network) open(requests []record.Opening) (record.Opened, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	answer := record.Opened{Clusters: slices.Clone(n.clusters)}
	for _, request := range requests {
		found := record.OpenFile{Error: fault.Encode(fault.New(fault.NotFound, "no such file"))}
		if file := n.files[request.Path]; file != nil {
			found = record.OpenFile{Version: file.Version, Roots: file.roots}
		}
		answer.Files = append(answer.Files, found)
	}
	return answer, nil
}
