// Package plan answers the questions that come before a network exists: how
// much space a code takes, how safe it is, and which to choose. Its results
// marshal to the JSON that scripts read.
package plan

import (
	"fmt"
	"iter"

	"github.com/decstore/decstore/internal/erasure"
)

// scheme is a conventional way to protect data: an array over all the nodes
// with some parity, or some full backups.
type scheme struct{ parity, backups int }

var schemes = [...]scheme{{parity: 1}, {parity: 2}, {backups: 1}, {backups: 2}, {backups: 3}}

func (s scheme) name() string {
	switch {
	case s.parity > 0:
		return fmt.Sprintf("RAID-%d", 4+s.parity)
	case s.backups == 1:
		return "1 backup"
	}
	return fmt.Sprintf("%d backups", s.backups)
}

func (s scheme) possible(nodes int) bool {
	if s.parity > 0 {
		return nodes >= s.parity+2
	}
	return nodes > s.backups
}

// expansion is the bytes stored for each byte of data.
func (s scheme) expansion(nodes int) float64 {
	return float64(nodes*(1+s.backups)) / float64(nodes-s.parity)
}

// Others holds a figure for each scheme that DecStore is compared with, or nil
// if there are too few nodes for it.
type Others[T any] struct {
	RAID5   *T `json:"raid5,omitempty"`
	RAID6   *T `json:"raid6,omitempty"`
	Backup1 *T `json:"backup1,omitempty"`
	Backup2 *T `json:"backup2,omitempty"`
	Backup3 *T `json:"backup3,omitempty"`
}

func (o *Others[T]) fields() [len(schemes)]**T {
	return [...]**T{&o.RAID5, &o.RAID6, &o.Backup1, &o.Backup2, &o.Backup3}
}

func compare[T any](nodes int, figure func(scheme) T) (o Others[T]) {
	for i, field := range o.fields() {
		if schemes[i].possible(nodes) {
			*field = new(figure(schemes[i]))
		}
	}
	return o
}

// All yields the name and the figure of each possible scheme.
func (o *Others[T]) All() iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		for i, field := range o.fields() {
			if *field != nil && !yield(schemes[i].name(), **field) {
				return
			}
		}
	}
}

// expansion is the bytes that a code stores for each byte of a large file.
func expansion(code erasure.Code) float64 {
	n := 2 * code.Data() * (8*code.Data() - 1) // a length that no code pads
	return float64(code.Total()*code.ShardLen(n)) / float64(n)
}
