package conformance

import (
	"errors"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/ledger"
)

func TestFiftyWritersOfOneKeyAllLand(t *testing.T) {
	k := fresh()
	var writers errgroup.Group
	var sums sync.Map
	for range 50 {
		c := dial(t)
		writers.Go(func() error {
			out, err := ledger.Do(t.Context(), c.Submit, runOps, []op{{"add", k}})
			if err != nil {
				return err
			}
			if _, twice := sums.LoadOrStore(out[0], true); twice {
				return errors.New("two writers were given " + out[0])
			}
			return nil
		})
	}
	must(t, writers.Wait())
	equal(t, ask(t, dial(t), op{"get", k}), "50")
}
