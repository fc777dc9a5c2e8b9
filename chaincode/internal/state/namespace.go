package state

import (
	"maps"
	"slices"
)

// IsStateOf reports whether the state belongs to the chaincode with the given name, which a
// peer tells only in the rows of a scan. It scans one key that the call has read already,
// so it adds no conflict. An empty state passes, as it has no rows.
func (s *store) IsStateOf(chaincode string) bool {
	from := " "
	to := afterAll
	for _, key := range slices.Sorted(maps.Keys(s.fetched)) {
		if len(s.fetched[key]) > 0 {
			from = key
			to = key + " "
			break
		}
	}
	rows, err := s.stub.GetStateByRange(from, to)
	if !s.Check(err) {
		return false
	}
	if !rows.HasNext() {
		return true
	}
	row, err := rows.Next()
	if rows.HasNext() {
		s.Check(rows.Close())
	}
	return s.Check(err) && row.GetNamespace() == chaincode
}
