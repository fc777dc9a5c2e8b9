package disk

import (
	"bytes"

	"github.com/decstore/decstore/internal/fault"
)

// Put stores shards, which are durable when it returns nil. Repeating a shard
// is harmless, and replaces the stored bytes if they differ. It stores nothing
// and fails with fault.Conflict if an id is present with another root,
// generation or size, and with fault.Full if the disk or the file system has no
// room.
//
// After power loss, a shard whose Put had not returned may be listed with torn
// contents.
func (d *Disk) Put(shards []Shard) error {
	return d.change(shards, func(shards []Shard) error {
		fresh, repeats, need, err := d.admit(shards)
		if err != nil {
			return err
		}
		for _, s := range repeats {
			if !d.holds(s) {
				fresh = append(fresh, s)
			}
		}
		return d.append(batch{shards: fresh, promised: need})
	})
}

// Restore stores shards in place of any with their ids, whatever the capacity.
// It syncs once more than Put, so that a crash leaves each shard as it was or
// wholly restored.
func (d *Disk) Restore(shards []Shard) error {
	return d.change(shards, func(shards []Shard) error {
		return d.append(batch{shards: shards, staged: true})
	})
}

// change runs store with the distinct shards claimed, and then drops the
// records that it has replaced.
func (d *Disk) change(shards []Shard, store func([]Shard) error) error {
	if err := d.enter(); err != nil {
		return err
	}
	defer d.leave()
	shards, ids, err := distinct(shards)
	if err != nil {
		return err
	}
	defer d.claim(ids)()
	if err := d.bury(ids); err != nil {
		return err
	}
	if err := store(shards); err != nil {
		return err
	}
	return d.bury(ids)
}

// distinct checks a caller's shards and leaves out repeats among them.
func distinct(shards []Shard) ([]Shard, []ID, error) {
	kept, ids := make([]Shard, 0, len(shards)), make([]ID, 0, len(shards))
	seen := make(map[ID]Info, len(shards))
	var total int64
	for _, s := range shards {
		if s.Size != len(s.Data) {
			return nil, nil, fault.New(fault.Invalid, "shard %x has %d bytes, not the stated %d", s.ID, len(s.Data), s.Size)
		}
		if first, ok := seen[s.ID]; !ok {
			seen[s.ID], kept, ids = s.Info, append(kept, s), append(ids, s.ID)
			total += Overhead + int64(s.Size)
		} else if first != s.Info {
			return nil, nil, fault.New(fault.Conflict, "two different shards have the id %x", s.ID)
		}
	}
	if total > maxBatch {
		return nil, nil, fault.New(fault.Invalid, "%d bytes of shards at once are over the limit of %d", total, maxBatch)
	}
	return kept, ids, nil
}

// admit tells new shards from repeats, and holds the capacity that the new need.
func (d *Disk) admit(shards []Shard) (fresh, repeats []Shard, need int64, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, s := range shards {
		switch f, r := d.findLocked(s.ID); {
		case f == nil:
			fresh = append(fresh, s)
			need += Overhead + int64(s.Size)
		case r.info() == s.Info:
			repeats = append(repeats, s)
		default:
			return nil, nil, 0, fault.New(fault.Conflict, "shard %x is already stored with other contents or another generation", s.ID)
		}
	}
	if free := max(0, d.capacity-d.live-d.promised); need > free {
		return nil, nil, 0, fault.New(fault.Full, "the virtual disk is full: %d bytes are needed and %d are free", need, free)
	}
	d.promised += need
	return fresh, repeats, need, nil
}

// holds reports whether the record of a claimed shard is durable and has
// exactly these bytes. It may have been torn by power loss, or damaged since.
func (d *Disk) holds(s Shard) bool {
	f, r := d.find(s.ID)
	if f.syncs.failures() > 0 || !f.reaches(r.end()) {
		return false
	}
	stored := make([]byte, r.length())
	return f.read(stored, r.start()) == nil &&
		bytes.Equal(stored[:Overhead], f.name.salt.header(r, live)) &&
		bytes.Equal(stored[Overhead:], s.Data)
}
