package conformance

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
)

func TestWritesAreSeenOnlyAfterCommit(t *testing.T) {
	c, k := dial(t), fresh()
	do(t, c, op{"put", k + "a", "old"})
	reads := []op{{"getmany", k + "a", k + "b"}, {"get", k + "b"}, {"scan", k, k + "~"}}
	writes := []op{{"put", k + "a", "first"}, {"put", k + "a", "new"}, {"put", k + "b", "added"}}

	equal(t, ask(t, c, append(writes, reads...)...), "old", absent, absent, k+"a=old")
	equal(t, do(t, c, append(writes, reads...)...), "old", absent, absent, k+"a=old")
	equal(t, ask(t, c, reads...), "new", "added", "added", k+"a=new", k+"b=added")
}

func TestAnEmptyValueDeletes(t *testing.T) {
	c, k := dial(t), fresh()
	do(t, c, op{"put", k + "a", "1"}, op{"put", k + "b", "2"}, op{"put", k + "c", "3"})
	do(t, c, op{"put", k + "a", ""}, op{"del", k + "b"}, op{"del", k + "never"})
	equal(t, ask(t, c, op{"getmany", k + "a", k + "b"}, op{"scan", k, k + "~"}), absent, absent, k+"c=3")
}

func TestKeysAreOrderedByTheirBytes(t *testing.T) {
	c, k := dial(t), fresh()
	long := strings.Repeat("z", 9<<10)
	var puts []op
	var want []string
	for _, name := range []string{"", "\x00", "\x00\x00", "A", "a", "a\x00b", "a/", long, long + "z", "é", "\uffff", "\U0010ffff"} {
		puts, want = append([]op{{"put", k + name, "v"}}, puts...), append(want, k+name+"=v")
	}
	do(t, c, puts...)
	equal(t, ask(t, c, op{"scan", k, k + "\U0010ffff\x00"}), want...)
	equal(t, ask(t, c, op{"scan", k + "A", k + "a/"}), want[3:6]...)
	equal(t, ask(t, c, op{"scan", k + "a", k + "a"}, op{"scan", k + "b", k + "a"}))
}

func TestOpenEndedScans(t *testing.T) {
	c := dial(t)
	do(t, c, op{"put", "\x00hidden", "v"}, op{"put", "\x01first", "v"}, op{"put", "\U0010fffflast", "v"})
	equal(t, ask(t, c, op{"scan", "", "\x02"}, op{"scan", "\U0010ffff", ""}), "\x01first=v", "\U0010fffflast=v")
	for _, bad := range []op{{"scan", "\x00", "a"}, {"page", "\x00", "a", "1", ""}, {"put", "", "v"}, {"event", "", "v"}} {
		if _, err := c.Query(t.Context(), "run", script(bad)); !fault.Is(err, fault.Internal) {
			t.Errorf("%q gave %v", bad, err)
		}
	}
}

func TestPages(t *testing.T) {
	c, k := dial(t), fresh()
	do(t, c, op{"put", k + "a", "1"}, op{"put", k + "b", "1"}, op{"put", k + "c", "1"}, op{"put", k + "d", "1"}, op{"put", k + "e", "1"})
	page := func(size, bookmark string) []string { return ask(t, c, op{"page", k + "b", k + "e", size, bookmark}) }

	equal(t, page("2", ""), k+"b", k+"c", k+"d")
	equal(t, page("2", k+"d"), k+"d", "")
	equal(t, page("3", ""), k+"b", k+"c", k+"d", "")
	equal(t, page("0", k+"c"), k+"c", k+"d", "")
	equal(t, page("2", k+"f"), "")
	// A bookmark is not checked against the range, so a chaincode must check it.
	equal(t, page("1", k), k+"a", k+"b")
}

func TestPagesAndWritesExcludeEachOther(t *testing.T) {
	c, k := dial(t), fresh()
	page, put := op{"page", k, k + "~", "5", ""}, op{"put", k, "v"}
	for _, ops := range [][]op{{page, put}, {put, page}, {{"batch"}, page, put}, {{"batch"}, put, page}} {
		if _, err := c.Submit(t.Context(), "run", script(ops...)); !fault.Is(err, fault.Internal) {
			t.Errorf("%q gave %v", ops, err)
		}
	}
	equal(t, do(t, c, page, op{"get", k}), "", absent)
}

func TestScansStopSilentlyAtTheQueryLimit(t *testing.T) {
	const limit = 100_000
	c, k := dial(t), fresh()[:8]
	for from := 0; from <= limit; from += limit / 10 {
		do(t, c, op{"fill", k, strconv.Itoa(from), strconv.Itoa(min(from+limit/10, limit+1))})
	}
	answer, err := connect(t).propose(op{"count", k, k + "~"}, op{"get", numbered(k, limit)}).Evaluate()
	must(t, err)
	equal(t, []string{string(answer)}, `["100000","v"]`)
}

func TestTheChaincodeKnowsItsCaller(t *testing.T) {
	c, err := ledger.Dial(network, issue(t, cas[1], time.Hour))
	must(t, err)
	defer func() { must(t, c.Close()) }()
	before := time.Now().Unix()
	commit, err := c.Submit(t.Context(), "run", script(op{"caller"}))
	must(t, err)
	fields := strings.Split(strings.Trim(string(commit.Payload), `["]`), `","`)
	equal(t, fields[:3], "org2", "user1", commit.TxID)
	if at := int64(number(fields[3])); at < before || at > time.Now().Unix() {
		t.Errorf("the timestamp %d is not the time of the call, %d", at, before)
	}
}
