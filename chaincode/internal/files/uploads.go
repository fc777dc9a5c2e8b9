package files

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func uploadPrefix(path string) string { return catalog.UploadPrefix + path + "/" }

func uploadKey(path string, id record.ID) string { return uploadPrefix(path) + "." + id.String() }

// continueUpload returns a copy of the upload that w extends, or a new one.
func continueUpload(t *state.Tx, w record.Write) (record.Upload, error) {
	up := record.Upload{Path: w.Path, Writer: members.CallerName(t), SegmentSize: w.SegmentSize}
	if w.Upload == (record.ID{}) {
		up.ID = t.NewID()
	} else {
		found := state.Get[record.Upload](t, uploadKey(w.Path, w.Upload))
		if found == nil || found.Writer != members.CallerName(t) {
			return up, fault.New(fault.Conflict, "the upload was aborted")
		}
		up = *found
	}
	if w.First != up.Parts || w.SegmentSize != up.SegmentSize || !isSegmentSize(w.SegmentSize) {
		return up, fault.New(fault.Invalid, "the segments do not continue the upload")
	}
	up.Time = t.StatedTime()
	return up, nil
}

// Uploads lists the unfinished uploads below a path that the caller may abort.
func Uploads(t *state.Tx, in record.AccessPage) (record.Rows[record.Upload], error) {
	if _, err := access.Control(t, in.Access, accesstree.Add); err != nil {
		return record.Rows[record.Upload]{}, err
	}
	rows := state.Table[record.Upload](t, uploadPrefix(in.Path), in.Page)
	if !manages(t, in.Access) {
		rows.Rows = slices.DeleteFunc(rows.Rows, func(u record.Upload) bool { return u.Writer != members.CallerName(t) })
	}
	return rows, nil
}

// AbortUpload drops the segments of an upload, multipart or not.
func AbortUpload(t *state.Tx, in record.UploadRef) error {
	space, err := record.SpaceOf(in.Path)
	if err != nil {
		return err
	}
	if m := state.Get[record.Multipart](t, multipartKey(in.Path, in.ID)); m != nil {
		if err := mayAbort(t, in.Access, m.Writer); err != nil {
			return err
		}
		freed := endMultipart(t, spaces.Get(t, space), m, catalog.AllPieces(t, m.ID))
		t.Log(record.Act{Action: record.ActUploadAbort, Path: in.Path, Target: m.Writer, Size: freed})
		return nil
	}
	up := state.Get[record.Upload](t, uploadKey(in.Path, in.ID))
	if up == nil {
		_, err := access.Control(t, in.Access, accesstree.Manage)
		return err
	}
	if err := mayAbort(t, in.Access, up.Writer); err != nil {
		return err
	}
	t.Delete(uploadKey(in.Path, in.ID))
	t.Log(record.Act{Action: record.ActUploadAbort, Path: in.Path, Target: up.Writer, Size: up.Size})
	quotas.Charge(t, spaces.Get(t, space), -up.Counted)
	catalog.NewPurger(t).Upload(up)
	return nil
}

// mayAbort admits an upload's writer, and the managers of its path.
func mayAbort(t *state.Tx, a record.Access, writer string) (err error) {
	if writer == members.CallerName(t) {
		_, err = members.AsMember(t)
	} else {
		_, err = access.Control(t, a, accesstree.Manage)
	}
	return err
}
