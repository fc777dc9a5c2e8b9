package placement

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// holdings reads disks such as "a b>c d?": b's is moving to c, and d's is not complete.
func holdings(text string) (disks []Holding) {
	for _, field := range strings.Fields(text) {
		orgs := strings.Split(strings.ReplaceAll(field, "?", ""), ">")
		disks = append(disks, Holding{Holder: orgs[0], Target: orgs[len(orgs)-1], Complete: !strings.Contains(field, "?")})
	}
	return disks
}

func TestGuard(t *testing.T) {
	for _, c := range []struct {
		name, disks, first string // the first disk changes
		shape              Shape
		rebuild, want      bool
	}{
		{"within an organisation", "a b? c", "a>a", xor, false, true},
		{"to a new organisation", "a b c", "a>d", xor, false, true},
		{"a second disk", "a b c", "a>c", xor, false, false},
		{"a second disk while the first is lost", "a b c?", "a>c", xor, false, false},
		{"a second disk while the first is leaving", "a b c>d", "a>c", xor, false, false},
		{"a second disk while the first is arriving", "a b d?>c", "a>c", xor, false, false},
		{"an incomplete second disk", "a? b c", "a>c", xor, false, false},
		{"a rebuild with nowhere else to go", "a? b c", "a>c", xor, true, true},
		{"a rebuild of a disk that is complete", "a b c", "a>c", xor, true, false},
		{"a complete disk of a degraded cluster", "a b? c", "a>d", xor, false, false},
		{"a degraded cluster that can spare it", "a a b? b c c", "a>d", rs42, false, true},
		{"confirming", "a>d b c", "d", xor, false, true},
		{"confirming after another loss", "a>d b? c", "d", xor, false, false},
		{"confirming a rebuild that crowds", "a?>c b c", "c", xor, false, true},
		{"confirming it once the source is back", "a>c b c", "c", xor, false, false},
		{"dropping a move", "a>d a b?", "a", xor, false, true},
		{"mending", "a a b", "a>c", xor, false, true},
		{"evening out makes a second organisation fatal", "a a a a b b", "a>b", rs42, false, false},
		{"evening out between two fatal ones", "a a a a a b b b", "a>b", Shape{6, 8, 2}, false, true},
		{"confirming that", "a>b a a a a b b b", "b", Shape{6, 8, 2}, false, true},
		{"more for an organisation that is fatal already", "a a b b b c", "a>b", rs42, false, false},
		{"confirming the last disk outside it", "a>b b b", "b", xor, false, false},
		{"a rebuild that can only go there", "a? b b", "a>b", xor, true, true},
	} {
		first := holdings(c.first)[0]
		if got := Guard(c.shape, holdings(c.disks), Change{Holder: first.Holder, Target: first.Target, Rebuild: c.rebuild}); got != c.want {
			t.Errorf("%s: the guard says %t", c.name, got)
		}
	}
}

func decodesWithout(org string, shape Shape, disks []Holding) bool {
	usable := 0
	for _, d := range disks {
		if d.Complete && d.Holder != org {
			usable++
		}
	}
	return usable >= shape.Total-shape.Tolerance
}

func TestNothingThatTheGuardAllowsMakesAnOrganisationFatal(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	orgs := []string{"a", "b", "c", "d"}
	allowed := 0
	for range 50_000 {
		shape := []Shape{xor, rs42, {1, 2, 1}, {3, 5, 2}}[random.IntN(4)]
		disks := make([]Holding, shape.Total)
		for i := range disks {
			disks[i] = Holding{Holder: orgs[random.IntN(4)], Target: orgs[random.IntN(4)], Complete: random.IntN(5) > 0}
		}
		change := Change{Holder: orgs[random.IntN(4)], Target: orgs[random.IntN(4)], Rebuild: random.IntN(2) == 0}
		if !Guard(shape, disks, change) {
			continue
		}
		allowed++
		after := slices.Clone(disks)
		after[0].Holder = change.Holder
		for _, org := range orgs {
			if decodesWithout(org, shape, disks) && !decodesWithout(org, shape, after) {
				t.Fatalf("%+v makes %+v depend on %s", change, disks, org)
			}
		}
	}
	if allowed < 10_000 {
		t.Errorf("the guard allowed only %d changes", allowed)
	}
}

func TestSpreadIgnoresRoom(t *testing.T) {
	for _, c := range []struct {
		nodes, cluster, short string // a capital is a node with no room
		shape                 Shape
		want                  bool
	}{
		{"a b c", "a b c", "", xor, true},
		{"A B c c c", "c c c", "a b", xor, false},
		{"A b c c", "b c c", "a", xor, false},
		{"b c c", "b c c", "", xor, true},
		{"B c c c", "c c c", "b", xor, false},
		{"a a a b b b C", "a a a b b b", "c", rs42, false},
		{"a a a b b b c", "a a a b b c", "", rs42, true},
	} {
		var nodes []Node
		for _, org := range strings.Fields(c.nodes) {
			nodes = append(nodes, Node{Org: strings.ToLower(org), Slots: 1, Full: org != strings.ToLower(org)})
		}
		spread := BestSpread(nodes, c.shape)
		if got := spread.MetBy(strings.Fields(c.cluster)); got != c.want || strings.Join(spread.Short, " ") != c.short {
			t.Errorf("%q on %q: met is %t, and short are %q", c.cluster, c.nodes, got, spread.Short)
		}
	}
}
