package bulk

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func TestOnlyARunOfOutagesStopsTheRest(t *testing.T) {
	full := fault.New(fault.Full, "no room")
	denied := fault.New(fault.Denied, "no right")
	lost := fault.New(fault.Unavailable, "too few shards")
	const files = 100
	for name, c := range map[string]struct {
		errOf  func(i int) error
		failed int
		kind   fault.Kind
		says   string
	}{
		"every other one is too large": {func(i int) error { return []error{nil, full}[i%2] }, 50, fault.Full, "50 of 100 files were not moved: no room"},
		"all are denied":               {func(int) error { return denied }, files, fault.Denied, "100 of 100"},
		"all lack shards":              {func(int) error { return lost }, files, fault.Unavailable, "100 of 100"},
		"the network is full":          {func(i int) error { return []error{denied, full}[min(i, 1)] }, 1 + maxOutages, fault.Full, "83 of them not tried: no room"},
	} {
		g := NewGroup(t.Context(), "moved", 1)
		g.OwnFault = lost
		for i := range files {
			g.Go(fmt.Sprintf("%03d", i), func() error { return c.errOf(i) })
		}
		err := g.Wait()
		outcome, _ := errors.AsType[*Error](err)
		if outcome == nil || len(outcome.Failed) != c.failed || !fault.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCancellingLeavesTheRestUntried(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	g := NewGroup(ctx, "moved", 1)
	for range 5 {
		g.Go("file", func() error { cancel(); return nil })
	}
	if err := g.Wait(); !errors.Is(err, context.Canceled) || !strings.HasPrefix(err.Error(), "4 of 5") {
		t.Error(err)
	}
}
