package access

import (
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
)

// expireIn puts an end date on a leaf of the member.
func (w *world) expireIn(t *testing.T, period time.Duration, names ...string) {
	leaf, _, err := w.trees[me].Get(w.root.Descend(names...).Opaque)
	if err != nil {
		t.Fatal(err)
	}
	leaf.Expires = time.Now().Add(period).Unix()
	w.trees[me], err = w.trees[me].Apply([]accesstree.Leaf{leaf})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAViewUsesNoExpiredLeaf(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.give(t, me, w.self.Keys, accesstree.Write)
		w.expireIn(t, time.Hour)
		w.addRole(t, "role:team@org1", "shared")
		resolver := w.resolver(t)
		resolve := func(folder string, need accesstree.Right) (role string, err error) {
			err = resolver.WithTarget(t.Context(), []string{space, folder}, need, func(t Target) error {
				role = t.Claim.Role
				return nil
			})
			return role, err
		}
		if _, err := resolve("other", accesstree.Write); err != nil {
			t.Fatalf("before the date: %v", err)
		}
		time.Sleep(time.Hour)
		if role, err := resolve("shared", accesstree.Read); err != nil || role != "role:team@org1" {
			t.Errorf("a path that a role covers is claimed through %q: %v", role, err)
		}
		if _, err := resolve("other", accesstree.Read); !fault.Is(err, fault.Denied) || !strings.Contains(err.Error(), "expired at") {
			t.Errorf("a path that only the expired grant covers gives %v", err)
		}
	})
}
