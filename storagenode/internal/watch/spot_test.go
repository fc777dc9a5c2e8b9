package watch

import (
	"maps"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// drop empties node1's disk, and returns what it held.
func (s *scene) drop() (held map[record.ID][]byte) {
	s.Do(func() {
		held = maps.Clone(s.Nodes["node1"].Disks[1])
		clear(s.Nodes["node1"].Disks[1])
	})
	return held
}

func TestANodeThatDropsShardsIsKeptOutForLongerEachTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.Put(1000)
		s.wantNoReport(lostAfter, "all is held")
		s.drop()
		for _, probation := range []time.Duration{6 * lostAfter, 12 * lostAfter} {
			s.Do(func() { s.Rows["node1"].Load.State = record.Active })
			s.want(lostAfter/2, "node1", "", "it may yet restore the shard")
			s.want(lostAfter, "node1", record.CauseSpotCheck, "it has not")
			s.Do(func() { s.Rows["node1"].Load.State = record.Lost })
			s.want(probation-lostAfter, "node1", record.CauseSpotCheck, "on probation")
			s.want(lostAfter, "node1", "", "after it")
		}
		s.want(0, "node2", "", "the honest holder")
	})
}

func TestRefusingASpotCheckFailsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		s.Put(1000)
		s.Do(func() { s.Nodes["node1"].Stalls = true })
		s.want(3*lostAfter, "node1", record.CauseSpotCheck, "it answers probes and gives no shard")
	})
}

func TestANodeThatRestoresItsDiskWhenToldIsNotReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		for range 5 {
			s.Put(1000)
		}
		held := s.drop()
		s.Do(func() { s.Nodes["node1"].OnSuspect = func([]record.ID) { s.Nodes["node1"].Disks[1] = held } })
		s.wantNoReport(5*lostAfter, "a wiped node that refills")
	})
}

func TestShowingOnlyTheShardThatWasMissedIsNotEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t, "xor")
		for range 8 {
			s.Put(1000)
		}
		held := s.drop()
		s.Do(func() {
			s.Nodes["node1"].OnSuspect = func(ids []record.ID) {
				s.Nodes["node1"].Disks[1] = map[record.ID][]byte{ids[0]: held[ids[0]]}
			}
		})
		reported := false
		for deadline := time.Now().Add(time.Hour); !reported && time.Now().Before(deadline); {
			time.Sleep(lostAfter)
			reported = s.Known().Node("node1").Causes["node0"] == record.CauseSpotCheck
		}
		if !reported {
			t.Error("it got by")
		}
	})
}

func TestAHolderIsNotBlamedForWhatOthersDid(t *testing.T) {
	// In each case node1 lacks its shard of the one segment.
	for name, c := range map[string]struct {
		code  string
		spoil func(blocks [][]byte)
		then  func(*scene)
	}{
		"bad parity": {code: "xor", spoil: func(blocks [][]byte) { blocks[2][0] ^= 1 }},
		"one bad parity shard of two, which the checker does not need": {code: "rs-2+2", spoil: func(blocks [][]byte) { blocks[3][0] ^= 1 }},
		"a source that withholds from all":                             {code: "xor", then: func(s *scene) { s.Nodes["node2"].Stalls = true }},
		"a source that withholds from it alone":                        {code: "xor", then: func(s *scene) { s.Row.Disks[1].Incomplete = true }},
		"a segment that was removed":                                   {code: "xor", then: func(s *scene) { clear(s.Segments) }},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t, c.code)
			segment := s.Store(1000, c.spoil)
			s.drop()
			s.Change(func() {
				s.Segments[segment.ID] = segment
				if c.then != nil {
					c.then(s)
				}
			})
			s.wantNoReport(4*lostAfter, name)
		})
	}
}

func TestCallingADiskIncompleteExcusesOnlyWhatItsHolderNeverSignedFor(t *testing.T) {
	for name, c := range map[string]struct {
		arrivedLater bool
		want         record.Cause
	}{"it signed": {false, record.CauseSpotCheck}, "it got the disk afterwards": {true, ""}} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t, "xor")
			segment := s.Store(1000, nil)
			s.drop()
			s.Change(func() {
				segment.Generation = 1
				s.Segments[segment.ID] = segment
				s.Row.Disks[1].Incomplete = true
				s.Row.Disks[1].Since = map[bool]uint64{false: 1, true: 2}[c.arrivedLater]
			})
			s.want(3*lostAfter, "node1", c.want, name)
		})
	}
}

// node0 shares no cluster with node1, which node2 reports.
func TestAnAccusationIsCheckedByNodesThatShareNoCluster(t *testing.T) {
	for name, c := range map[string]struct {
		drops, current bool
		want           record.Cause
	}{
		"it is true":                    {true, true, record.CauseSpotCheck},
		"it is false":                   {false, true, ""},
		"it is about the first release": {true, false, ""},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t, "copy-3")
			s.Put(1000)
			s.Change(func() {
				s.Row.Disks[0].Node = "node7"
				row := s.Rows["node1"]
				row.Accused, row.SilentTo, row.Causes = true, []string{"node2"}, map[string]record.Cause{"node2": record.CauseSpotCheck}
				if c.current {
					s.Nodes["node1"].Pulse.Instance = record.ID{1}
				}
			})
			if c.drops {
				s.drop()
			}
			s.want(3*lostAfter, "node1", c.want, name)
			s.want(0, "node7", "", "it lacks its shard too, and nobody has accused it")
		})
	}
}
