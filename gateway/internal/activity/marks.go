package activity

import (
	"context"
	"encoding/hex"
	"errors"
	"io/fs"
	"maps"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

const (
	marksFormat = 1
	// spareMarks is how many marks are kept for grants that the member seems to have lost. A
	// grant through another organisation's role may only be out of reach for now.
	spareMarks = 1000
)

// marks says how many blocks a member had when it last looked: at everything, and at single grants.
type marks struct {
	Format int               `json:"format"`
	All    uint64            `json:"all"`
	Grants map[string]uint64 `json:"grants"`
}

func markKey(opaque string) string { return hex.EncodeToString(tag(opaque)) }

func (m marks) of(opaque string) uint64 { return max(m.All, m.Grants[markKey(opaque)]) }

func readMarks(folder profile.Member) (marks, error) {
	m := marks{Format: marksFormat}
	err := durable.ReadJSON(folder.Path("inbox.json"), marksFormat, &m)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if m.Grants == nil {
		m.Grants = map[string]uint64{}
	}
	return m, err
}

// MarkSeen records that the member has seen the items at or below a path, as they were in the
// listing with the given Through. 0 is now.
func (in *Inbox) MarkSeen(ctx context.Context, path string, through uint64) error {
	names, err := record.SplitPath(path)
	if err != nil {
		return err
	}
	height, err := in.Index.Chain.Height(ctx)
	if err != nil {
		return err
	}
	if through == 0 || through > height {
		through = height
	}
	if len(names) == 0 {
		return in.changeMarks(ctx, func(m *marks) { m.All = max(m.All, through) })
	}
	reach, err := in.Survey(ctx)
	if err != nil {
		return err
	}
	return in.changeMarks(ctx, func(m *marks) { m.mark(reach, record.JoinPath(names), through) })
}

func (m *marks) mark(reach Reach, folder string, through uint64) {
	lost := maps.Clone(m.Grants)
	for _, s := range reach.spaces {
		for opaque := range s.grants() {
			delete(lost, markKey(opaque))
			if strings.HasPrefix(reach.reveal(opaque)+"/", folder+"/") {
				m.Grants[markKey(opaque)] = max(m.of(opaque), through)
			}
		}
	}
	if len(lost) > spareMarks {
		for key := range lost {
			delete(m.Grants, key)
		}
	}
}

func (in *Inbox) changeMarks(ctx context.Context, change func(*marks)) error {
	lock := flock.New(in.Folder.Path("inbox.lock"))
	if _, err := lock.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return err
	}
	defer lock.Close()
	m, err := readMarks(in.Folder)
	if err != nil {
		return err
	}
	change(&m)
	maps.DeleteFunc(m.Grants, func(_ string, seen uint64) bool { return seen <= m.All })
	return durable.WriteJSON(in.Folder.Path("inbox.json"), m)
}
