package front

import "time"

// standing remembers for a moment whether a member may be served. Its user holds a
// lock across check, so requests that arrive together ask the ledger once.
type standing struct {
	asked    time.Time
	answered time.Time
	err      error
}

// check returns the answer that holds for a request that arrived at the given time.
func (s *standing) check(arrived time.Time, ask func() error) error {
	if !s.holdsFor(arrived) {
		s.asked = time.Now()
		s.err = ask()
		s.answered = time.Now()
	}
	return s.err
}

func (s *standing) holdsFor(arrived time.Time) bool {
	if s.err != nil {
		// Requests that waited through a failure share it. Otherwise each in turn would
		// wait for a timeout of its own.
		return arrived.Before(s.answered)
	}
	return arrived.Sub(s.asked) <= recheckEvery
}
