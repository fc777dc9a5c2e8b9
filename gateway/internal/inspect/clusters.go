package inspect

import (
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// ClusterStatus describes a virtual cluster.
type ClusterStatus struct {
	ID         uint64
	Code       string
	Generation uint64
	Trees      int
	Disks      []DiskStatus
}

// DiskStatus describes a virtual disk.
type DiskStatus struct {
	Index    int
	Node     string
	Parity   bool
	Hot      bool
	Used     int64
	Complete bool
	MovingTo string
}

// surveyedCluster is a cluster's status with what is needed to judge its safety.
type surveyedCluster struct {
	ClusterStatus
	code       erasure.Code
	holdsData  bool
	incomplete int
}

// heldDisk names one node's copy of a disk.
type heldDisk struct {
	node string
	record.DiskRef
}

func (s survey) clusterStatuses() []surveyedCluster {
	reported := map[heldDisk]nodeapi.DiskStatus{}
	for node, report := range s.reports {
		for _, disk := range report.Disks {
			reported[heldDisk{node, disk.DiskRef}] = disk
		}
	}
	var clusters []surveyedCluster
	for _, row := range s.clusters {
		if code, err := erasure.Parse(row.Code); err == nil {
			clusters = append(clusters, s.clusterStatus(row, code, reported))
		}
	}
	return clusters
}

func (s survey) clusterStatus(row record.ClusterRow, code erasure.Code, reported map[heldDisk]nodeapi.DiskStatus) surveyedCluster {
	cluster := surveyedCluster{code: code, holdsData: row.Used > 0}
	cluster.ClusterStatus = ClusterStatus{ID: row.ID, Code: row.Code, Generation: row.Generation, Trees: row.Trees}
	for i, d := range row.Disks {
		report := reported[heldDisk{d.Node, record.DiskRef{Cluster: row.ID, Index: i}}]
		planned := s.byID[d.Planned()]
		disk := DiskStatus{
			Index: i, Node: d.Node, Parity: i >= code.Data(), Hot: planned.Load.IsHot(row.ID),
			Used: report.Used, Complete: report.Checked && report.Missing == 0,
		}
		if d.Move != nil {
			disk.MovingTo = d.Move.To
		}
		if report.Used > 0 {
			cluster.holdsData = true
		}
		if !disk.Complete {
			cluster.incomplete++
		}
		cluster.Disks = append(cluster.Disks, disk)
	}
	return cluster
}
