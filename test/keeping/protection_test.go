//go:build unix

package keeping

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/record"
	h "github.com/decstore/decstore/test/harness"
)

// The version's first key in the protected space is junk, and only a later one is good.
func authorCannotSpoilAVersion(s *scene) {
	s.create("authored", gateway.Keeping{})
	s.put("deal/signed", "signed")
	w := s.direct(writer, s.space)
	good := w.versions("deal/signed")[0].Key
	s.ok(w.rename("deal/signed", w.on("deal/draft")))
	s.ok(s.manager.SetHold(s.Context(), s.at("deal")))
	s.ok(w.renameWith(good, "deal/draft", w.on("deal/signed")))
	s.mustRead(s.manager, s.at("deal/signed"), 1, "signed")

	s.ok(w.rename("deal/signed", w.on("deal/spoiled")))
	s.mustRead(s.manager, s.at("deal/spoiled"), 1, "signed")
}

func writerCannotSpoilAVersion(s *scene) {
	ctx := s.Context()
	s.create("spoiled", gateway.Keeping{KeepDeleted: hour, KeepVersions: 1})
	s.put("deal/signed", "signed")
	h.Must(s.writer.CreateSpace(ctx, "hideout", gateway.SpaceOptions{}))(s)
	w := s.direct(writer, s.space)

	h.Refused(s, "a move to another space", w.rename("deal/signed", s.direct(writer, "hideout").on("signed")), gateway.ErrConflict)
	for range 3 {
		s.ok(w.overwrite("deal/signed", record.Finish{Key: junkKey}))
	}
	s.ok(w.rename("deal/signed", w.on("once")))
	s.ok(w.rename("once", w.on("twice")))
	s.mustRead(s.manager, s.at("twice"), 1, "signed")

	s.ok(submit(w, record.Remove, []record.Removal{{Access: w.on("twice")}}))
	h.Refused(s, "a purge by a writer", submit(w, record.EmptyTrash, record.Emptying{TrashRef: record.TrashRef{Access: w.on("twice")}}), gateway.ErrDenied)
	s.mustRead(s.manager, s.at("twice"), 1, "signed")

	s.Log("a move repairs the keys, so that a reader who holds only the new path can use them")
	h.Must(s.manager.Restore(ctx, s.at("twice"), gateway.RestoreOptions{}))(s)
	h.Must(s.manager.Move(ctx, s.at("twice"), s.at("mended")))(s)
	if info := h.Must(s.manager.Revert(ctx, s.at("mended"), 1))(s); info.Version != 5 {
		s.Errorf("the revert made version %d", info.Version)
	}
	s.ok(s.manager.Grant(ctx, s.at("mended"), "user1@org3", gateway.Read, gateway.GrantOptions{}))
	s.mustRead(s.net.As("user1@org3"), s.at("mended"), 1, "signed")
	s.mustRead(s.net.As("user1@org3"), s.at("mended"), 0, "signed")
}

func writerCannotBuryAHeldFile(s *scene) {
	ctx := s.Context()
	s.create("buried", gateway.Keeping{})
	s.put("evidence", "evidence")
	s.put("decoy", "decoy")
	s.ok(s.manager.SetHold(ctx, s.at("evidence")))
	h.Must(s.writer.Remove(ctx, s.at("evidence"), gateway.RemoveOptions{}))(s)
	h.Must(s.writer.Move(ctx, s.at("decoy"), s.at("evidence")))(s)
	h.Must(s.writer.Remove(ctx, s.at("evidence"), gateway.RemoveOptions{}))(s)
	s.ok(nil)
	trash := h.Must(s.manager.Trash(ctx, s.at("evidence")))(s)
	if len(trash) != 2 {
		s.Fatalf("the trash is %+v", trash)
	}
	_, err := s.manager.Restore(ctx, s.at("evidence"), gateway.RestoreOptions{Entry: "mistyped"})
	h.Refused(s, "an unknown entry", err, gateway.ErrNotFound)
	h.Must(s.manager.Restore(ctx, s.at("evidence"), gateway.RestoreOptions{Entry: trash[1].Entry}))(s)
	s.mustRead(s.manager, s.at("evidence"), 0, "evidence")
}

func junkNamesGetPlaceholders(s *scene) {
	ctx := s.Context()
	s.create("junk", gateway.Keeping{KeepDeleted: hour})
	s.put("deal/a", "first")
	s.put("deal/b", "second")
	w := s.direct(writer, s.space)
	s.ok(w.rename("deal/a", w.on("deal!"+strings.Repeat("A", 3000))))
	s.ok(w.rename("deal/b", w.on("other!folder/deeper/file")))

	if seen := s.list(s.writer, "", true); len(seen) != 0 {
		s.Errorf("a writer lists %q", seen)
	}
	files := s.list(s.manager, "", true)
	if len(files) != 2 || !strings.HasPrefix(files[0], s.at("deal/unreadable-")) || !strings.HasPrefix(files[1], s.at("other/unreadable-")) {
		s.Fatalf("the manager lists %q", files)
	}
	if folder := s.list(s.manager, "deal", false); !slices.Equal(folder, files[:1]) {
		s.Errorf("the folder lists %q, want %q", folder, files[:1])
	}

	s.Log("a client that has listed nothing accepts a placeholder, also in the trash")
	s.mustRead(s.net.Fresh(manager), files[0], 0, "first")
	_, err := s.manager.Put(ctx, files[0], strings.NewReader("new"), gateway.PutOptions{})
	h.Refused(s, "a put to a placeholder", err, gateway.ErrInvalid)
	h.Must(s.net.Fresh(manager).Remove(ctx, files[0], gateway.RemoveOptions{}))(s)
	if trash := h.Must(s.manager.Trash(ctx, s.at("")))(s); len(trash) != 1 || trash[0].Path != files[0] {
		s.Fatalf("the trash is %+v", trash)
	}
	h.Must(s.net.Fresh(manager).Restore(ctx, files[0], gateway.RestoreOptions{}))(s)
	h.Must(s.net.Fresh(manager).Move(ctx, files[0], s.at("deal/a")))(s)

	s.Log("a folder with a junk name moves as a whole")
	folder := s.list(s.manager, "other", false)[0]
	h.Must(s.net.Fresh(manager).Move(ctx, folder, s.at("found")))(s)
	s.ok(nil)
	recovered := s.at("found/" + strings.Replace(path.Base(files[1]), "unreadable", "recovered", 1))
	if seen := s.list(s.writer, "", true); !slices.Equal(seen, []string{s.at("deal/a"), recovered}) {
		s.Fatalf("after the repair a writer lists %q", seen)
	}
	s.mustRead(s.writer, recovered, 0, "second")
}

func managerCannotEndCompliance(s *scene) {
	ctx := s.Context()
	s.create("compliance", gateway.Keeping{Retain: hour})
	stored := time.Now()
	s.put("record", "kept")
	h.Eventually(s, func() error {
		r := h.Must(s.manager.Stat(ctx, s.at("record")))(s).Retention
		if r.Starting || r.Compliance.Before(stored.Add(time.Hour)) {
			return fmt.Errorf("the retention is %+v", r)
		}
		return nil
	})
	h.Must(s.manager.CreateSpace(ctx, "elsewhere", gateway.SpaceOptions{}))(s)
	m := s.direct(manager, s.space)
	file := m.on("record")
	none := new(record.Seconds(0))
	s.ok(submit(m, record.SetSpace, record.SpaceChange{Access: m.on(""), KeepingChange: record.KeepingChange{Retain: none, Governance: new(true)}}))
	h.Refused(s, "an earlier date", submit(m, record.Retain, record.Retaining{Access: file, Until: time.Now()}), gateway.ErrDenied)
	h.Refused(s, "no date", submit(m, record.Retain, record.Retaining{Access: file}), gateway.ErrInvalid)
	h.Refused(s, "a move to another space", m.rename("record", s.direct(manager, "elsewhere").on("record")), gateway.ErrConflict)
	s.ok(submit(m, record.Remove, []record.Removal{{Access: file}}))
	h.Refused(s, "a purge", submit(m, record.EmptyTrash, record.Emptying{TrashRef: record.TrashRef{Access: file}, Override: true}), gateway.ErrConflict)
	h.Refused(s, "removing the space", submit(m, record.RemoveSpace, m.on("")), gateway.ErrConflict)

	s.Log("nor can it have the purge done early, by asking for the agenda of a later year")
	h.Eventually(s, func() error {
		due := m.agenda(time.Now().AddDate(10, 0, 0)).Due
		if len(due) == len(m.agenda(time.Now().Add(time.Minute)).Due) {
			return fmt.Errorf("the purge has not been put off yet")
		}
		h.Refused(s, "upkeep before its time", submit(m, record.Tend, record.Upkeep{Chores: record.Chores{Due: due}}), gateway.ErrPrecondition)
		return nil
	})
	s.mustRead(s.manager, s.at("record"), 1, "kept")

	s.Log("a refused removal of the space leaves its empty folders")
	h.Check(s, s.manager.MakeFolder(ctx, s.at("inbox")))
	h.Refused(s, "removing the space", s.manager.RemoveSpace(ctx, s.space), gateway.ErrConflict)
	h.Must(s.manager.Stat(ctx, s.at("inbox")))(s)
}

func plainSpaceIsAsItWas(s *scene) {
	ctx := s.Context()
	s.create("plain", gateway.Keeping{})
	for _, name := range []string{"a", "a", "a", "b"} {
		s.put(name, name)
	}
	if versions := h.Must(s.manager.Versions(ctx, s.at("a")))(s); len(versions) != 3 || versions[0].Retention != nil {
		s.Errorf("the versions are %+v", versions)
	}
	w := s.direct(writer, s.space)
	s.ok(w.rename("b", w.on("!junk")))
	if seen := s.list(s.manager, "", false); !slices.Equal(seen, []string{s.at("a")}) {
		s.Errorf("the manager lists %q", seen)
	}
	s.remove("a")
	_, err := s.manager.Open(ctx, s.at("a"), 1)
	h.Refused(s, "a removed version", err, gateway.ErrNotFound)
	if trash := h.Must(s.manager.Trash(ctx, s.at("")))(s); len(trash) != 0 {
		s.Errorf("the trash is %+v", trash)
	}
	if again := h.Must(s.manager.Put(ctx, s.at("a"), strings.NewReader(""), gateway.PutOptions{}))(s); again.Version != 1 {
		s.Errorf("a new file starts at version %d", again.Version)
	}
}

func folderHolderHasOnlyItsTrash(s *scene) {
	ctx := s.Context()
	s.create("parts", gateway.Keeping{KeepDeleted: hour})
	s.put("theirs/a", "a")
	s.put("ours/b", "b")
	h.Check(s, s.manager.SetHold(ctx, s.at("")))
	h.Check(s, s.manager.SetHold(ctx, s.at("ours")))
	s.remove("")
	s.ok(s.manager.Grant(ctx, s.at("theirs"), "user2@org3", gateway.Read, gateway.GrantOptions{}))
	guest := s.net.As("user2@org3")
	for _, path := range []string{"/", s.at(""), s.at("theirs")} {
		trash := h.Must(guest.Trash(ctx, path))(s)
		if len(trash) != 1 || trash[0].Path != s.at("theirs/a") || trash[0].By != manager || trash[0].Size != 1 {
			s.Errorf("the trash of %s is %+v", path, trash)
		}
	}
	if space := h.Must(guest.DescribeSpace(ctx, s.space))(s); len(space.Holds) != 1 || space.Holds[0].Path != s.at("") || len(space.Managers) != 0 {
		s.Errorf("the space is %+v", space)
	}
	_, err := guest.Trash(ctx, s.at("ours"))
	h.Refused(s, "another folder's trash", err, gateway.ErrDenied)
	_, err = guest.Restore(ctx, s.at("theirs/a"), gateway.RestoreOptions{})
	h.Refused(s, "a restore by a reader", err, gateway.ErrDenied)
}
