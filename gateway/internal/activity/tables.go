package activity

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"slices"
	"time"

	"go.etcd.io/bbolt"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/record"
)

const (
	tagSize = 16
	// maxNew bounds the new files that are counted in one share, and maxWriters those who put them.
	maxNew     = 1000
	maxWriters = 256
	// maxLatest is how many of them are named.
	maxLatest = 10
)

var bucketName = []byte("activity")

// tables is the index within one transaction. An act costs a few keys for each level of its
// path, whatever else the index holds. A key is a letter and then tags:
//
//	g principal+path            who gave a grant; with a role for the path, who added a member to it
//	w path                      the path, or something in the space that it is, has been shared
//	f path                      a file at or below such a path, and who last put it
//	a path writer block file    that file again, under each such path
type tables struct {
	bucket *bbolt.Bucket // nil while the index is empty
	err    error         // the first
}

// stamp says who did something, and when.
type stamp struct {
	By    string    `json:"by"`
	Time  time.Time `json:"time"`
	Block uint64    `json:"block"`
}

// arrival is a file's latest coming to its path.
type arrival struct {
	stamp
	Path string `json:"path"`
	Size int64  `json:"size"`
}

func tag(parts ...string) []byte {
	encoded := codec.New("decstore/activity-tag/1")
	for _, part := range parts {
		encoded = encoded.Text(part)
	}
	sum := encoded.Sum()
	return sum[:tagSize]
}

func key(table byte, tags ...[]byte) []byte { return append([]byte{table}, slices.Concat(tags...)...) }

func grantKey(principal, path string) []byte { return key('g', tag(principal, path)) }

func arrivalKey(level string, a arrival) []byte {
	return key('a', tag(level), tag(a.By), binary.BigEndian.AppendUint64(nil, a.Block), tag(a.Path))
}

func (t *tables) apply(block uint64, a act) {
	now := stamp{By: a.by, Time: a.time, Block: block}
	switch a.Action {
	case record.ActGrant:
		t.put(grantKey(a.Target, a.Path), now)
		if a.Target != a.by {
			t.put(key('w', tag(a.Path)), true)
			t.put(key('w', tag(access.Lineage(a.Path)[0])), true)
		}
	case record.ActRevoke:
		t.note(t.bucket.Delete(grantKey(a.Target, a.Path)))
	case record.ActRoleAdd:
		t.put(grantKey(a.Detail, a.Target), now)
	case record.ActRoleRemove:
		t.note(t.bucket.Delete(grantKey(a.Detail, a.Target)))
	case record.ActPut:
		t.arrive(arrival{stamp: now, Path: a.Path, Size: a.Size})
	case record.ActRemove:
		if isFile := a.Version > 0; isFile {
			t.depart(a.Path)
		}
	case record.ActMove:
		t.move(a.Path, a.To, now)
	}
}

// watched returns the shared paths that cover a path.
func (t *tables) watched(path string) []string {
	return slices.DeleteFunc(access.Lineage(path), func(level string) bool { return t.bucket.Get(key('w', tag(level))) == nil })
}

func (t *tables) arrive(a arrival) {
	t.depart(a.Path)
	levels := t.watched(a.Path)
	if len(levels) > 0 {
		t.put(key('f', tag(a.Path)), a)
	}
	for _, level := range levels {
		t.put(arrivalKey(level, a), true)
	}
}

func (t *tables) depart(path string) (a arrival, found bool) {
	if !t.get(key('f', tag(path)), &a) {
		return arrival{}, false
	}
	t.note(t.bucket.Delete(key('f', tag(path))))
	for _, level := range t.watched(path) {
		t.note(t.bucket.Delete(arrivalKey(level, a)))
	}
	return a, true
}

// move makes a file new only if it comes into a shared path. A rename within one is no news.
func (t *tables) move(from, to string, now stamp) {
	a, known := t.depart(from)
	entersShare := slices.ContainsFunc(t.watched(to), func(level string) bool { return !accesstree.Covers(level, from) })
	if entersShare {
		a.stamp = now
	}
	if known || entersShare {
		a.Path = to
		t.arrive(a)
	}
}

// news is what has come to a shared path.
type news struct {
	count  int
	more   bool
	latest []arrival // newest first
}

// newsOf finds the files that others than reader have put at or below a path, in block since or later.
func (t *tables) newsOf(path, reader string, since uint64) (n news) {
	if t.bucket == nil {
		return n
	}
	prefix := key('a', tag(path))
	cursor := t.bucket.Cursor()
	var newest [][]byte // each a block and a file's tag
	first, _ := cursor.Seek(prefix)
	for writers := 0; bytes.HasPrefix(first, prefix); writers++ {
		if writers == maxWriters {
			n.more = true
			break
		}
		ofWriter := slices.Clone(first[:len(prefix)+tagSize])
		end := append(slices.Clone(ofWriter), 0xff)
		if !bytes.HasSuffix(ofWriter, tag(reader)) {
			newest = append(newest, n.countBack(cursor, ofWriter, end, since)...)
		}
		first, _ = cursor.Seek(end)
	}
	slices.SortFunc(newest, func(a, b []byte) int { return bytes.Compare(b, a) })
	for _, found := range newest[:min(len(newest), maxLatest)] {
		var a arrival
		if t.get(key('f', found[len(found)-tagSize:]), &a) {
			n.latest = append(n.latest, a)
		}
	}
	slices.SortStableFunc(n.latest, func(a, b arrival) int { return cmp.Or(cmp.Compare(b.Block, a.Block), b.Time.Compare(a.Time)) })
	return n
}

// countBack counts one writer's files from the newest, and returns the ends of the first few keys.
func (n *news) countBack(cursor *bbolt.Cursor, ofWriter, end []byte, since uint64) (newest [][]byte) {
	cursor.Seek(end) // there is a later key, since the tables after 'a' are not empty
	for k, _ := cursor.Prev(); bytes.HasPrefix(k, ofWriter); k, _ = cursor.Prev() {
		rest := k[len(ofWriter):]
		if binary.BigEndian.Uint64(rest) < since {
			break
		}
		n.more = n.more || n.count == maxNew
		n.count = min(n.count+1, maxNew)
		if len(newest) < maxLatest {
			newest = append(newest, rest)
		} else if n.more {
			break
		}
	}
	return newest
}

// get reports whether the key is there.
func (t *tables) get(key []byte, into any) bool {
	if t.bucket == nil {
		return false
	}
	value := t.bucket.Get(key)
	if value == nil {
		return false
	}
	t.note(json.Unmarshal(value, into))
	return true
}

func (t *tables) put(key []byte, value any) {
	data, err := json.Marshal(value)
	t.note(err)
	t.note(t.bucket.Put(key, data))
}

func (t *tables) note(err error) {
	if t.err == nil {
		t.err = err
	}
}
