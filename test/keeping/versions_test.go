//go:build unix

package keeping

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	h "github.com/decstore/decstore/test/harness"
)

func (s *scene) onDisks() (size int64) {
	for _, node := range s.net.Status().Nodes {
		size += h.FolderSize(filepath.Join(s.net.NodeDir(node.ID), "disks"))
	}
	return size
}

func (s *scene) awaitVersions(name string, want ...int) {
	s.Helper()
	h.Eventually(s, func() error {
		var got []int
		for _, v := range h.Must(s.manager.Versions(s.Context(), s.at(name)))(s) {
			got = append(got, v.Version)
		}
		if !slices.Equal(got, want) {
			return fmt.Errorf("%s has the versions %v, want %v", name, got, want)
		}
		return nil
	})
}

func expiredVersionsGiveTheirSpaceBack(s *scene) {
	const size = 2 << 20
	ctx := s.Context()
	s.create("expiring", gateway.Keeping{KeepDeleted: hour, KeepVersions: 1})
	before := s.onDisks()
	s.put("removed", string(h.Content("removed", size)))
	s.put("replaced", string(h.Content("replaced", size)))
	s.put("replaced", "new")
	s.put("held", "held")
	h.Check(s, s.manager.SetHold(ctx, s.at("held")))
	s.remove("held")
	s.remove("removed")

	s.Log("what is in the trash is no fault and no garbage")
	s.net.Run("scrub")
	s.net.Fsck()
	if report := h.Must(s.net.As("auditor@org1").AuditStorage(ctx, 20))(s); len(report.Faults) > 0 {
		s.Errorf("the storage audit found %+v", report.Faults)
	}
	if used, grown := s.used(), s.onDisks()-before; used != 2*size+7 || grown < 2*size {
		s.Fatalf("the space uses %d bytes, and the disks have grown by %d", used, grown)
	}

	h.Must(s.manager.SetSpace(ctx, s.space, gateway.SpaceChange{KeepingChange: gateway.KeepingChange{KeepDeleted: new(int64(1))}}))(s)
	s.awaitVersions("replaced", 2)
	h.Eventually(s, func() error {
		if used, grown := s.used(), s.onDisks()-before; used != 7 || grown > size/2 {
			return fmt.Errorf("the space uses %d bytes, and the disks have grown by %d", used, grown)
		}
		return nil
	})
	s.mustRead(s.manager, s.at("held"), 1, "held")
}

func gapsDoNoHarm(s *scene) {
	ctx := s.Context()
	s.create("gaps", gateway.Keeping{})
	for _, content := range []string{"1", "2", "3", "4"} {
		s.put("file", content)
	}
	h.Check(s, s.manager.Retain(ctx, s.at("file"), time.Now().Add(time.Hour), gateway.RetainOptions{Version: 2, Governance: true}))
	h.Must(s.manager.SetSpace(ctx, s.space, gateway.SpaceChange{KeepingChange: gateway.KeepingChange{KeepVersions: new(1)}}))(s)
	s.awaitVersions("file", 2, 4)
	h.Must(s.manager.Move(ctx, s.at("file"), s.at("moved")))(s)
	s.mustRead(s.manager, s.at("moved"), 2, "2")
	s.mustRead(s.manager, s.at("moved"), 0, "4")
	_, err := s.manager.Open(ctx, s.at("moved"), 3)
	h.Refused(s, "a purged version", err, gateway.ErrNotFound)
	receipt := h.Must(s.manager.Receipt(ctx, s.at("moved"), 2))(s)
	h.Must(s.manager.Verify(ctx, strings.NewReader("2"), receipt))(s)

	h.Check(s, s.manager.Retain(ctx, s.at("moved"), time.Time{}, gateway.RetainOptions{Version: 2, Governance: true}))
	s.awaitVersions("moved", 4)
}

// atEnd is an empty reader that says when it is read.
type atEnd func()

func (f atEnd) Read([]byte) (int, error) {
	f()
	return 0, io.EOF
}

func attributesBelongToTheirVersion(s *scene) {
	ctx := s.Context()
	s.create("attributes", gateway.Keeping{})
	want := &gateway.Attributes{
		Modified: time.Date(2001, 2, 3, 4, 5, 6, 7, time.UTC), Executable: true, ContentType: "text/plain",
		Metadata: map[string]string{"client": "a secret name"}, Tags: map[string]string{"stage": "final"},
	}
	content := io.MultiReader(strings.NewReader("first"), atEnd(func() { want.Checksums = map[string]string{"crc32": "known at the end"} }))
	h.Must(s.manager.Put(ctx, s.at("draft"), content, gateway.PutOptions{Attributes: want}))(s)
	s.put("draft", "second")
	h.Must(s.manager.Move(ctx, s.at("draft"), s.at("final")))(s)
	reverted := h.Must(s.manager.Revert(ctx, s.at("final"), 1))(s)
	s.ok(nil)
	versions := h.Must(s.writer.Versions(ctx, s.at("final")))(s)
	for how, info := range map[string]gateway.Info{
		"revert":   reverted,
		"versions": versions[0],
		"stat":     h.Must(s.writer.Stat(ctx, s.at("final")))(s),
		"open":     h.Must(s.writer.Open(ctx, s.at("final"), 0))(s).Info,
		"list":     h.Must(s.writer.List(ctx, s.at(""), gateway.ListOptions{}))(s).Entries[0],
	} {
		if !reflect.DeepEqual(info.Attributes, want) {
			s.Errorf("%s gives %+v", how, info.Attributes)
		}
	}
	if versions[1].Attributes != nil {
		s.Errorf("the second version has %+v", versions[1].Attributes)
	}
	for what, bad := range map[string]string{"too long": strings.Repeat("x", record.MaxAttributes), "not UTF-8": "\xff"} {
		_, err := s.manager.Put(ctx, s.at("bad"), bytes.NewReader(nil), gateway.PutOptions{Attributes: &gateway.Attributes{ContentType: bad}})
		h.Refused(s, "attributes that are "+what, err, gateway.ErrInvalid)
	}

	s.Log("a blob that does not open hides neither the file nor its contents")
	w := s.direct(writer, s.space)
	key := seal.NewKey()
	shape := record.Shape{Code: "xor", SegmentSize: record.MinSegmentSize, KeyHash: key.Hash()}
	wrapped := h.Must(w.root.Descend("odd").Wrap(1, key, shape))(s)
	s.ok(w.overwrite("odd", record.Finish{Key: wrapped, KeyHash: key.Hash(), Attributes: []byte("junk")}))
	s.mustRead(s.manager, s.at("odd"), 0, "")
	if seen := s.list(s.manager, "", false); len(seen) != 2 {
		s.Errorf("the space lists %q", seen)
	}
}
