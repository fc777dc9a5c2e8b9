package quotas

import (
	"slices"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

const (
	// foldBatch is how many charges one transaction folds.
	foldBatch = 1000
	// bulk is how many charges are worth a transaction in a network with no quota.
	bulk = 256
	// reviewPrefix starts an empty charge that only asks for an account's mark to be
	// reviewed. It sorts before every space's id.
	reviewPrefix = "-"
)

// Waiting names charges that should be folded now.
func Waiting(t *state.Tx) []string {
	keys := t.Page(chargePrefix, "", foldBatch)
	if len(keys) < bulk && !t.Has(inUseKey) {
		return nil
	}
	return keys
}

// Fold adds the named charges to the totals. It passes over those that another
// transaction has folded.
func Fold(t *state.Tx, names []string) error {
	if err := state.CheckBatch(len(names), foldBatch); err != nil {
		return err
	}
	keys, err := state.Named(t, chargePrefix, names)
	if err != nil {
		return err
	}
	var touched []account
	for i, key := range keys {
		charge := state.Get[amount](t, key)
		if charge == nil {
			continue
		}
		t.Delete(key)
		for _, a := range chargedTo(t, names[i]) {
			state.Change[amount](t, a.totalKey()).Bytes += charge.Bytes
			if !slices.Contains(touched, a) {
				touched = append(touched, a)
			}
		}
	}
	for _, a := range touched {
		a.review(t)
	}
	return nil
}

// chargedTo returns the accounts of a charge that exists, from its name.
func chargedTo(t *state.Tx, name string) []account {
	parts := strings.Split(name, "/")
	switch parts[0] {
	case reviewPrefix + "org":
		return []account{orgAccount(t, parts[1])}
	case reviewPrefix + "space":
		return []account{spaceAccount(spaceNamed(t, parts[1]))}
	}
	return accountsOf(t, spaceNamed(t, parts[0]))
}

func spaceNamed(t *state.Tx, hex string) *record.Space {
	id, err := record.SpaceOf(hex)
	t.Check(err)
	return spaces.Get(t, id)
}
