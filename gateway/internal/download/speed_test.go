package download_test

import (
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/fakenet"
	"github.com/decstore/decstore/gateway/internal/shun"
)

// These tests run on a bubble's clock, which moves only by the delays that they set.

const segments = 14

func (s stored) timedRead(t *testing.T) time.Duration {
	t.Helper()
	start := time.Now()
	if err := s.read(t); err != nil {
		t.Fatal(err)
	}
	return time.Since(start)
}

func (s stored) setAll(f fakenet.Fault) {
	for _, node := range []string{"node1", "node2", "node3"} {
		s.SetFault(node, f)
	}
}

func TestASlowNodeIsLeftForAQuickerOneAndTriedAgainLater(t *testing.T) {
	for name, f := range map[string]fakenet.Fault{
		"late":      {Delay: 200 * time.Millisecond},
		"trickling": {BlockTime: 100 * time.Millisecond},
		"silent":    {Hang: true},
	} {
		withFile(t, segments*fakenet.SegmentSize, func(t *testing.T, s stored) {
			s.SetFault("node1", f)
			if took := s.timedRead(t); took > 450*time.Millisecond {
				t.Errorf("%s: the read took %s", name, took)
			}
			if avoided := s.Shunned.Nodes(); len(avoided) > 0 {
				t.Errorf("%s: puts now avoid %v", name, avoided)
			}
			s.SetFault("node1", fakenet.Fault{})
			time.Sleep(shun.For)
			before := s.Traffic("node1").Reads
			s.timedRead(t)
			if reads := s.Traffic("node1").Reads - before; reads != segments {
				t.Errorf("%s: once mended, the node gave %d shards of %d", name, reads, segments)
			}
		})
	}
}

func TestASlowNodeServesWhenNoOtherCan(t *testing.T) {
	withFile(t, long, func(t *testing.T, s stored) {
		s.SetFault("node1", fakenet.Fault{Hang: true})
		time.AfterFunc(100*time.Millisecond, func() { s.SetFault("node1", fakenet.Fault{Delay: time.Second}) })
		s.SetFault("node3", fakenet.Fault{Corrupt: true})
		s.timedRead(t)
	})
}

func TestASlowLinkDoesNotMakeAReadHopBetweenNodes(t *testing.T) {
	withFile(t, segments*fakenet.SegmentSize, func(t *testing.T, s stored) {
		s.setAll(fakenet.Fault{Delay: 100 * time.Millisecond, BlockTime: 300 * time.Millisecond})
		s.timedRead(t)
		reads := s.Traffic("node1").Reads + s.Traffic("node2").Reads + s.Traffic("node3").Reads
		if reads > 2*segments+segments/2 {
			t.Errorf("%d segments took %d requests", segments, reads)
		}
	})
}

func TestAReadFetchesFurtherAheadFromAfar(t *testing.T) {
	const roundTrip = 40 * time.Millisecond
	withFile(t, segments*fakenet.SegmentSize, func(t *testing.T, s stored) {
		s.setAll(fakenet.Fault{Delay: roundTrip})
		if took := s.timedRead(t); took > 4*roundTrip {
			t.Errorf("%d segments took %d round trips", segments, took/roundTrip)
		}
	})
}
