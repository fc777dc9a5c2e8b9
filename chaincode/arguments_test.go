package chaincode

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/hyperledger/fabric-contract-api-go/v2/contractapi"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

func (s *scene) functions() []string { return slices.Sorted(maps.Keys(s.requests)) }

// judge runs any call, and wants either a refusal that has a kind and wrote
// nothing, or a state that is still sound.
func (s *scene) judge(t testing.TB, c *caller, function string, args ...[]byte) {
	t.Helper()
	w := *s.world
	w.t = t
	o := w.simulate(c, function, args...)
	fail := func(problem any) { t.Errorf("%s by %s with %.400q: %v", function, c.name, args, problem) }
	switch {
	case o.Err != nil && (fault.Is(o.Err, fault.Internal) || len(o.Writes) > 0 || !utf8.ValidString(o.Err.Error())):
		fail(o.Err)
	case o.Err == nil && (!json.Valid(o.Payload) || bytes.Contains(o.Payload, []byte(fault.Encode(fault.New(fault.Internal, ""))))):
		fail(string(o.Payload))
	case len(o.Writes) > 0:
		for key := range o.Writes {
			if strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r > '~' }) {
				fail(fmt.Sprintf("it writes the key %q", key))
			}
		}
		w.State = w.Clone()
		w.Apply(o.Writes)
		for _, problem := range append(w.tableProblems(), w.fileProblems()...) {
			fail(problem)
		}
	}
}

// fileProblems wants every file to open and every part to name a recorded segment.
func (w *world) fileProblems() (problems []string) {
	versions := recordsUnder[record.Version](w, "version/")
	for _, f := range slices.Concat(recordsUnder[file](w, "file/"), recordsUnder[file](w, "deleted/")) {
		if f.ID == (record.ID{}) {
			continue // the mark of a folder
		}
		versions = append(versions, f.Latest)
		bytes := f.Latest.Size
		for _, v := range recordsUnder[record.Version](w, versionPrefix(f.ID)) {
			bytes += v.Size
		}
		if bytes != f.Bytes {
			problems = append(problems, fmt.Sprintf("file %s lacks versions", f.ID))
		}
	}
	for _, v := range versions {
		missing := slices.ContainsFunc(v.Parts, func(p record.Part) bool {
			return w.Values[segmentKey(p)] == nil || w.Values[clusterKey(p.Cluster)] == nil
		})
		if missing || len(v.Key.Key) == 0 || w.segmentsOf(v) != v.Segments() {
			problems = append(problems, fmt.Sprintf("version %s lacks its key or segments", v.ID))
		}
	}
	return problems
}

func (w *world) segmentsOf(v record.Version) int {
	segments := len(v.Parts) + len(w.Under("part/"+v.ID.String()))
	if v.HasPieces() {
		for _, ref := range recordAt[struct{ List record.PieceList }](w, "piecelist/"+v.ID.String()).List {
			piece := recordAt[record.Piece](w, "piece/"+v.ID.String()+"/"+number(ref.Number))
			segments += len(w.Under("part/" + piece.ID.String()))
		}
	}
	return segments
}

func TestEveryFunctionHasARequestThatSucceeds(t *testing.T) {
	s := newScene(t)
	for method := range reflect.TypeFor[*contract]().Methods() {
		function := strings.ToLower(method.Name[:1]) + method.Name[1:]
		if _, inherited := reflect.TypeFor[*contractapi.Contract]().MethodByName(method.Name); inherited {
			continue
		}
		if _, ok := s.requests[function]; !ok || !Has(function) {
			t.Fatalf("package hostile has no request for %s", function)
		}
		s.judge(t, s.entitled(t, function), function, s.requests[function])
	}
}

// What is left out only carries out or describes something that is logged itself.
func TestEveryChangeIsInTheAuditLog(t *testing.T) {
	s := newScene(t)
	unlogged := []string{record.ReportHot.String(), record.Purge.String(), record.Tend.String(), record.Rebalance.String(), record.BeginMultipart.String(), record.IndexTrees.String()}
	logged := 0
	for _, function := range s.functions() {
		o := s.simulate(s.entitled(t, function), function, s.requests[function])
		if strings.Contains(string(o.Event), `"acts"`) {
			logged++
		} else if len(o.Writes) > 0 && !slices.Contains(unlogged, function) {
			t.Errorf("%s changes the state and logs nothing", function)
		}
	}
	if logged < 25 {
		t.Errorf("only %d functions changed anything", logged)
	}
}

func TestNoArgumentBreaksTheChaincode(t *testing.T) {
	t.Parallel()
	s := newScene(t)
	for _, function := range s.functions() {
		entitled := s.entitled(t, function)
		for _, mutation := range hostile.Mutations(s.requests[function]) {
			s.judge(t, entitled, function, mutation)
		}
		for _, c := range s.actors {
			for _, args := range append(hostile.Junk(), [][]byte{s.requests[function]}) {
				s.judge(t, c, function, args...)
			}
		}
	}
	for _, function := range []string{"", ":", "\xff", "\xff:nodes", "decstore:", "[denied] x", "GetName"} {
		if o := s.simulate(s.actors[0], function, []byte("{}")); !fault.Is(o.Err, fault.Invalid) {
			t.Errorf("the function %q gives %v, want it to be invalid", function, o.Err)
		}
	}
}

func FuzzInvoke(f *testing.F) {
	s := newScene(f)
	for _, function := range s.functions() {
		f.Add(uint8(slices.Index(s.actors, s.entitled(f, function))), function, s.requests[function])
	}
	f.Fuzz(func(t *testing.T, actor uint8, function string, request []byte) {
		s.judge(t, s.actors[int(actor)%len(s.actors)], function, request)
	})
}

func (o outcome) endorsed() []any {
	return []any{string(o.Payload), fmt.Sprint(o.Err), o.Writes, o.Event, o.Ranges, o.Read}
}

// Go orders every pass over a map anew, so repeating a call shows any use of that order.
func TestTheSameCallIsEndorsedAlike(t *testing.T) {
	s := newScene(t)
	for _, function := range s.functions() {
		c := s.entitled(t, function)
		first := s.simulate(c, function, s.requests[function]).endorsed()
		for range 8 {
			if again := s.simulate(c, function, s.requests[function]).endorsed(); !reflect.DeepEqual(first, again) {
				t.Fatalf("%s gives\n%q\nand then\n%q", function, first, again)
			}
		}
	}
}

func TestNoCursorLeavesItsTable(t *testing.T) {
	s := newScene(t)
	owner := s.actors[0]
	for function, prefix := range map[fmt.Stringer]string{
		record.Members: memberPrefix, record.Roles: rolePrefix, record.Principals: treePrefix, record.Clusters: clusterPrefix,
		record.Homed: homePrefix(s.Cluster), record.Segments: segmentPrefix(s.Cluster), record.Versions: versionPrefix(s.Version),
		record.Grantees: "grantee/",
		record.List:     fileKey(s.File), record.Uploads: uploadPrefix(s.File),
		record.Names: fileKey(s.File), record.Multiparts: "multipart/" + s.File + "/",
	} {
		for _, cursor := range append(hostile.Cursors(), "") {
			request := map[string]any{"after": cursor, "path": s.File, "claim": s.claim(owner, s.Space), "cluster": s.Cluster}
			o := s.simulate(owner, function.String(), hostile.Encode(request))
			if o.Err != nil && (cursor == "" || !fault.Is(o.Err, fault.Invalid)) {
				t.Errorf("%s after %q: %v", function, cursor, o.Err)
			}
			for _, r := range o.Ranges {
				inside := strings.HasPrefix(r[0], prefix) && strings.HasPrefix(r[1], prefix)
				markers := strings.HasPrefix(r[0], "deny/") // a principal's row has its markers
				olderTrees := function == record.Grantees && strings.HasPrefix(r[0], treePrefix)
				if !inside && !markers && !olderTrees {
					t.Errorf("%s after %q scans %q", function, cursor, r)
				}
			}
		}
	}
}
