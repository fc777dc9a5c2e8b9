package chaincode

import (
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func TestOnlyStandingReportsOfTheNodesThemselvesCount(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	report := func(by string, silent bool, want record.NodeState) {
		t.Helper()
		w.do(w.callers[by], record.ReportSilent, record.Silence{Node: by, Subject: "a1", Silent: silent})
		if got := w.loadOf("a1").State; got != want {
			t.Fatalf("a1 is %s, want %s", got, want)
		}
	}
	report("b1", true, record.Active)
	for _, o := range []outcome{
		w.try(w.callers["b1"], record.ReportSilent, record.Silence{Node: "c1", Subject: "a1", Silent: true}),
		w.try(w.admin("b"), record.DeclareLost, record.Named{Name: "a1"}),
	} {
		if !fault.Is(o.Err, fault.Denied) {
			t.Errorf("%s gives %v, want it denied", o.Function, o.Err)
		}
	}
	report("b1", false, record.Active)
	report("c1", true, record.Active)
	report("b1", true, record.Lost)

	w.do(w.callers["a1"], record.ReturnNode, record.Return{Node: "a1", Last: true})
	report("c1", true, record.Active)
}
