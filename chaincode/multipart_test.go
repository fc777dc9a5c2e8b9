package chaincode

import (
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

func (w *world) begin(c *caller, at record.Access) record.UploadRef {
	terms := record.MultipartTerms{Salt: record.NewID(), SegmentSize: record.MinSegmentSize}
	return record.UploadRef{Access: at, ID: call(w, c, record.BeginMultipart, record.NewMultipart{Access: at, MultipartTerms: terms}).ID}
}

// puttingPiece returns the request that stores a piece of whole segments.
func (w *world) puttingPiece(c *caller, upload record.UploadRef, number, segments int) record.PutBatch {
	ref := record.PieceRef{Number: number, Size: int64(segments) * record.MinSegmentSize, Salt: record.NewID()}
	write := record.Write{Path: upload.Path, SegmentSize: record.MinSegmentSize, Piece: &record.PieceFinish{PieceRef: ref, Multipart: upload.ID}}
	request := record.PutBatch{Claims: []accesstree.Claim{upload.Claim}}
	for i := range segments {
		request.Bundles = append(request.Bundles, w.bundle(c, *w.cluster(1)))
		write.Segments = append(write.Segments, [2]int{i, 0})
	}
	request.Writes = []record.Write{write}
	return request
}

func (w *world) putPiece(c *caller, upload record.UploadRef, number, segments int) record.PieceRef {
	request := w.puttingPiece(c, upload, number, segments)
	w.do(c, record.Put, request)
	return request.Writes[0].Piece.PieceRef
}

func completing(upload record.UploadRef, list ...record.PieceRef) record.Completion {
	size := record.PieceList(list).Shape("", record.MinSegmentSize, record.Hash{}).Size
	return record.Completion{UploadRef: upload, List: list, Finish: record.Finish{Size: size, Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}}}
}

// wantHeld clears what was removed, and then wants so many segments on the ledger and in the space's use.
func (v *vault) wantHeld(why string, segments int) {
	v.t.Helper()
	for call(v.world, v.writer, record.Purge, record.None{}).Changed {
	}
	recorded := len(v.Under("segment/"))
	if used := v.use().Bytes; recorded != segments || len(v.Under("part/")) != segments || used != int64(segments)*record.MinSegmentSize {
		v.t.Fatalf("%s: %d segments are recorded and %d bytes in use, want %d segments", why, recorded, used, segments)
	}
	if left := slices.Concat(v.Under("piece"), v.Under("multipart/"), v.Under("trash/")); segments == 0 && len(left) > 0 {
		v.t.Fatalf("%s: %d records are left, such as %s", why, len(left), left[0])
	}
}

func TestPiecesCountUntilTheyAreReplacedLeftOutOrRemoved(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	upload := v.begin(v.writer, v.on(v.writer, "f"))
	replaced := v.putPiece(v.writer, upload, 7, 3)
	v.putPiece(v.writer, upload, 5, 1)
	first := v.putPiece(v.writer, upload, 2, 2)
	v.wantHeld("three pieces", 6)
	last := v.putPiece(v.writer, upload, 7, 1)
	v.wantHeld("one sent again", 4)
	v.refuses(fault.Conflict, v.manager, record.RemoveSpace, v.at(v.manager, v.space))
	v.refuses(fault.Invalid, v.writer, record.CompleteMultipart, completing(upload, first, replaced))
	v.refuses(fault.Invalid, v.writer, record.CompleteMultipart, completing(upload, last, first))
	v.refuses(fault.Invalid, v.writer, record.CompleteMultipart, completing(upload))

	late := v.endorse(v.writer, record.Put, v.puttingPiece(v.writer, upload, 2, 1))
	done := v.do(v.writer, record.CompleteMultipart, completing(upload, first, last))
	if late.Err != nil || late.InvalidatedBy(done.Writes) == "" {
		t.Errorf("a piece that was held back can change a complete version: %v", late.Err)
	}
	v.wantHeld("one left out", 3)
	v.refuses(fault.NotFound, v.writer, record.Put, v.puttingPiece(v.writer, upload, 2, 1))
	v.do(v.manager, record.AbortUpload, record.UploadRef{Access: v.on(v.manager, "f"), ID: upload.ID})
	v.wantHeld("an abort of a complete upload", 3)
	v.remove("f")
	v.wantHeld("the file removed", 0)
}

func TestPiecesOfOneUploadDoNotConflict(t *testing.T) {
	v := newVault(t, record.KeepingChange{Quota: new(int64(1 << 30))})
	v.tend()
	upload := v.begin(v.writer, v.on(v.writer, "dir/f"))
	one := v.endorse(v.writer, record.Put, v.puttingPiece(v.writer, upload, 1, 1))
	two := v.endorse(v.writer, record.Put, v.puttingPiece(v.writer, upload, 2, 1))
	if key := two.InvalidatedBy(one.Writes); one.Err != nil || two.Err != nil || key != "" {
		t.Errorf("they conflict on %q: %v, %v", key, one.Err, two.Err)
	}
}

func TestOnlyItsWriterAddsToAnUploadOrCompletesIt(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	other := v.member("other", "c")
	v.change(v.manager, other.name, leaf(v.space, accesstree.Write))
	upload := v.begin(v.writer, v.on(v.writer, "f"))
	piece := v.putPiece(v.writer, upload, 1, 1)
	for _, c := range []*caller{other, v.manager} {
		theirs := record.UploadRef{Access: v.on(c, "f"), ID: upload.ID}
		v.refuses(fault.Denied, c, record.Put, v.puttingPiece(c, theirs, 1, 1))
		v.refuses(fault.Denied, c, record.CompleteMultipart, completing(theirs, piece))
		// Nor can a piece be taken into another upload, or the upload be completed at another path.
		v.refuses(fault.Invalid, c, record.CompleteMultipart, completing(v.begin(c, v.on(c, "f")), piece))
	}
	v.refuses(fault.NotFound, v.writer, record.CompleteMultipart, completing(record.UploadRef{Access: v.on(v.writer, "g"), ID: upload.ID}, piece))
	for c, want := range map[*caller]int{other: 1, v.writer: 1, v.manager: 3} {
		if rows := call(v.world, c, record.Multiparts, record.AccessPage{Access: v.on(c, "")}).Rows; len(rows) != want {
			t.Errorf("%s sees %d uploads", c.name, len(rows))
		}
	}
	v.refuses(fault.Denied, other, record.AbortUpload, record.UploadRef{Access: v.on(other, "f"), ID: upload.ID})
	v.do(v.manager, record.AbortUpload, record.UploadRef{Access: v.on(v.manager, "f"), ID: upload.ID})
	v.refuses(fault.NotFound, v.writer, record.CompleteMultipart, completing(upload, piece))
	if rows := call(v.world, v.manager, record.Uploads, record.AccessPage{Access: v.on(v.manager, "")}).Rows; len(rows) > 0 {
		t.Errorf("the first release would sweep %+v", rows)
	}
}

func TestAQuotaStopsPiecesAndNotTheirCompletion(t *testing.T) {
	v := newVault(t, record.KeepingChange{Quota: new(int64(2 * record.MinSegmentSize))})
	v.tend()
	upload := v.begin(v.writer, v.on(v.writer, "f"))
	list := []record.PieceRef{v.putPiece(v.writer, upload, 1, 1), v.putPiece(v.writer, upload, 2, 1), v.putPiece(v.writer, upload, 3, 1)}
	v.tend()
	v.refuses(fault.Full, v.writer, record.Put, v.puttingPiece(v.writer, upload, 4, 1))
	v.refuses(fault.Full, v.writer, record.CompleteMultipart, completing(upload, list...))
	v.do(v.writer, record.CompleteMultipart, completing(upload, list[:2]...))
}

func TestManyPiecesAreFoundByPageAndPurgedInSteps(t *testing.T) {
	t.Parallel()
	v := newVault(t, record.KeepingChange{KeepDeleted: period(day)})
	upload := v.begin(v.writer, v.on(v.writer, "f"))
	var list record.PieceList
	var want []record.Part
	for number := 1; number <= 620; number++ {
		request := v.puttingPiece(v.writer, upload, number, []int{1, 0, 2, 1}[number%4])
		v.do(v.writer, record.Put, request)
		if number%10 == 0 {
			continue
		}
		list = append(list, request.Writes[0].Piece.PieceRef)
		for _, b := range request.Bundles {
			want = append(want, record.Part{Cluster: b.Cluster, Segment: record.SegmentID(v.writer.name, b.Segments[0].Nonce)})
		}
	}
	v.do(v.writer, record.CompleteMultipart, completing(upload, list...))
	v.put("f", "a later version")
	v.remove("f")
	v.pass(day - 1)

	var got []record.Part
	for page := range 4 {
		asked := record.Locating{Path: upload.Path, Version: 1, Page: page, Reader: v.writer.name}
		found := call(v.world, v.callers["a1"], record.Locate, record.Locatings{Node: "a1", Items: []record.Locating{asked}})[0].Parts
		if len(found) != max(0, min(record.PartsPage, len(want)-len(got))) {
			t.Errorf("page %d has %d segments", page, len(found))
		}
		got = append(got, found...)
	}
	if !slices.Equal(got, want) || !slices.Equal(call(v.world, v.writer, record.GetPieceList, record.Opening{Access: upload.Access, Version: 1}), list) {
		t.Error("the version in the trash has other segments or pieces than it was completed with")
	}
	v.pass(1)
	if len(v.Under("trash/")) == 0 {
		t.Error("one transaction purged it all")
	}
	v.wantHeld("purged", 0)
}

func TestNoPieceBreaksTheChaincode(t *testing.T) {
	s := newScene(t)
	owner := s.actors[0]
	must(t, s.simulate(owner, record.Put.String(), s.PiecePut()).Err)
	for _, mutation := range hostile.Mutations(s.PiecePut()) {
		s.judge(t, owner, record.Put.String(), mutation)
	}
}

func TestNamesShowAFolderAndItsTrash(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepDeleted: period(day)})
	// A name in the trash has been a file twice, and a folder with names on both sides of the dot.
	for _, name := range []string{"d/x", "d/x", "d/x/-a", "d/x/b", "d/x-", "d/y/z"} {
		v.put(name, "key")
		v.remove(name)
	}
	for _, name := range []string{"d/a", "d/a-/b", "d/a-/c", "d/a0"} {
		v.put(name, "key")
	}
	v.do(v.writer, record.MakeFolder, v.on(v.writer, "d"))
	v.do(v.writer, record.MakeFolder, v.on(v.writer, "d/e"))
	for _, c := range []struct {
		folder string
		trash  bool
		want   string
	}{
		{"d", false, "[,a,a-/,a0,e/]"}, {"d/a", false, "[]"}, {"d/e", false, "[]"}, {"d/absent", false, "[]"},
		{"d", true, "[x,x-,x/,y/]"}, {"d/x", true, "[-a,b]"},
	} {
		query := record.NamesQuery{AccessPage: record.AccessPage{Access: v.on(v.writer, c.folder)}, Trash: c.trash}
		names := slices.Compact(slices.Sorted(slices.Values(call(v.world, v.writer, record.Names, query).Rows)))
		if got := "[" + strings.Join(names, ",") + "]"; got != c.want || slices.Equal(names, []string{""}) != (c.folder == "d/e") {
			t.Errorf("%+v lists %q", c, names)
		}
	}
}
