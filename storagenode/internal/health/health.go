// Package health gathers what is wrong with a node, for its status, its health check and
// its metrics, and tells the other parts when they must not act.
package health

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// Source returns what is wrong with one part now, or nil. It must not block.
type Source func() *nodeapi.Trouble

// Slot holds the trouble of a part that finds out in the background. The zero value has none.
type Slot struct {
	current atomic.Pointer[nodeapi.Trouble]
	logged  atomic.Pointer[nodeapi.Trouble]
}

// Trouble is a Source.
func (s *Slot) Trouble() *nodeapi.Trouble { return s.current.Load() }

// Presume sets a trouble that stands only until the part has looked, and is not worth a log line.
func (s *Slot) Presume(t *nodeapi.Trouble) { s.current.Store(t) }

// Set replaces the trouble, and logs a change of cause.
func (s *Slot) Set(log *slog.Logger, t *nodeapi.Trouble) {
	s.current.Store(t)
	old := s.logged.Swap(t)
	switch {
	case t == nil && old != nil:
		log.Info("a trouble is over", "part", old.Part, "cause", old.Cause)
	case t != nil && (old == nil || old.Cause != t.Cause):
		log.Error(t.Detail, "part", t.Part, "cause", t.Cause)
	}
}

// Board is all of a node's sources. Fill it in before the node runs.
type Board struct {
	// Halting are the sources that can halt the node. They are asked at every request.
	Halting []Source
	Others  []Source
}

// Troubles returns all that is wrong now.
func (b *Board) Troubles() []nodeapi.Trouble {
	var troubles []nodeapi.Trouble
	for _, source := range slices.Concat(b.Halting, b.Others) {
		if t := source(); t != nil {
			troubles = append(troubles, *t)
		}
	}
	return troubles
}

// Halted says why the node must take no writes, serve no reads and change no disk, or returns nil.
func (b *Board) Halted() error {
	for _, source := range b.Halting {
		if t := source(); t != nil && t.Halts {
			return fault.New(fault.Unavailable, "%s", t.Detail)
		}
	}
	return nil
}

// Unfit returns what the node admits to the others, who report it if that lasts. A node
// that is only full, or has one bad disk, can still do its job.
func (b *Board) Unfit() record.Cause {
	for _, source := range b.Halting {
		t := source()
		switch {
		case t == nil:
		case t.Part == nodeapi.PartData:
			return record.CauseUnwritable
		case t.Part == nodeapi.PartLedger:
			return record.CauseBehind
		}
	}
	return ""
}

// Check is the node's health check. Its error has a line for each trouble.
func (b *Board) Check(context.Context) error {
	var lines []string
	for _, t := range b.Troubles() {
		lines = append(lines, string(t.Part)+" "+string(t.Cause)+": "+t.Detail)
	}
	if len(lines) == 0 {
		return nil
	}
	return fault.New(fault.Unavailable, "%s", strings.Join(lines, "\n"))
}

func troubleMetric() *prometheus.Desc {
	return prometheus.NewDesc("decstore_node_trouble", "1 for each thing that is wrong with the node.", []string{"part", "cause"}, nil)
}

// Describe implements prometheus.Collector.
func (b *Board) Describe(out chan<- *prometheus.Desc) { out <- troubleMetric() }

// Collect implements prometheus.Collector.
func (b *Board) Collect(out chan<- prometheus.Metric) {
	seen := map[[2]string]bool{}
	for _, t := range b.Troubles() {
		labels := [2]string{string(t.Part), string(t.Cause)}
		if !seen[labels] {
			seen[labels] = true
			out <- prometheus.MustNewConstMetric(troubleMetric(), prometheus.GaugeValue, 1, labels[:]...)
		}
	}
}
