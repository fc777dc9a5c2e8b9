package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// markerFormat is the version of an upload's marker file.
const markerFormat = 1

// abandonedAfter is how long an upload from another machine may go without a new
// segment before it counts as abandoned.
const abandonedAfter = 24 * time.Hour

// marker is a locked file that stands for an upload under way on this machine. One
// that is not locked was left by a process that died, so its upload can go at once.
type marker struct {
	ref  record.UploadRef
	lock *flock.Flock
}

// markUpload does its best: without a marker, an abandoned upload goes by its age.
func (c *Client) markUpload(ref record.UploadRef) *marker {
	go func() { _, _ = c.abortOrphans() }()
	path := filepath.Join(c.self.Uploads(), ref.ID.String())
	m := &marker{ref, flock.New(path + ".lock")}
	data, _ := json.Marshal(markerFile{markerFormat, ref})
	if os.MkdirAll(c.self.Uploads(), 0o700) == nil && m.lock.Lock() == nil {
		_ = os.WriteFile(path, data, 0o600)
	}
	return m
}

type markerFile struct {
	Format int `json:"format"`
	record.UploadRef
}

// release unlocks the marker, and removes it if the upload is off the ledger.
func (m *marker) release(gone bool) {
	if m == nil {
		return
	}
	if path := m.lock.Path(); gone {
		_ = os.Remove(path[:len(path)-len(".lock")])
		defer os.Remove(path)
	}
	_ = m.lock.Close()
}

func (c *Client) abort(ref record.UploadRef) error {
	ctx, cancel := context.WithTimeout(c.ctx, 10*time.Second)
	defer cancel()
	return submit(ctx, c, record.AbortUpload, ref)
}

// abortOrphans aborts the uploads of this member's dead processes on this machine.
func (c *Client) abortOrphans() (aborted int, err error) {
	entries, _ := os.ReadDir(c.self.Uploads())
	for _, entry := range entries {
		path := filepath.Join(c.self.Uploads(), entry.Name())
		var f markerFile
		if data, _ := os.ReadFile(path); json.Unmarshal(data, &f) != nil || f.Format != markerFormat {
			continue
		}
		m := &marker{f.UploadRef, flock.New(path + ".lock")}
		if locked, _ := m.lock.TryLock(); !locked {
			continue
		}
		failed := c.abort(m.ref)
		// An upload that is gone from the ledger is refused as another's would be.
		m.release(failed == nil || fault.Is(failed, fault.Denied))
		if failed == nil {
			aborted++
		} else if !fault.Is(failed, fault.Denied) {
			err = errors.Join(err, failed)
		}
	}
	return aborted, err
}

// AbortAbandoned frees the space of puts that will never finish: those whose process
// on this machine has died, and those, by this member or in folders that it manages,
// that have recorded nothing for a day. It returns how many there were.
func (c *Client) AbortAbandoned(ctx context.Context) (int, error) {
	aborted, err := c.abortOrphans()
	if err != nil {
		return aborted, err
	}
	v, err := c.viewSince(ctx, time.Now())
	if err != nil {
		return aborted, err
	}
	for _, space := range v.spaces {
		for _, g := range space.grants() {
			if g.right < accesstree.Write {
				continue
			}
			err := c.reach(ctx, g.Names, g.right, func(t target) error {
				n, err := c.abortUnder(ctx, t, abandonedAfter)
				aborted += n
				return err
			})
			if err != nil && !fault.Is(err, fault.Denied, fault.NotFound) {
				return aborted, err
			}
		}
	}
	return aborted, nil
}

func (c *Client) abortUnder(ctx context.Context, t target, idle time.Duration) (aborted int, err error) {
	uploads, err := askAllAt(ctx, c, record.Uploads, t.access())
	for _, u := range uploads {
		if idle == 0 || time.Since(u.Time) > idle {
			if err := c.abort(record.UploadRef{Access: record.Access{Path: u.Path, Claim: t.claim}, ID: u.ID}); err != nil {
				return aborted, err
			}
			aborted++
		}
	}
	return aborted, err
}
