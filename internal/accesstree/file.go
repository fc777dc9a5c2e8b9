package accesstree

import (
	"bytes"
	"errors"
	"io/fs"
	"os"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/durable"
)

// A file is a series of frames: a snapshot, then a log of changes.
const (
	snapshotDomain = "decstore/tree/snapshot/1"
	changesDomain  = "decstore/tree/changes/1"

	// logSlack spares a small tree from being rewritten at almost every change.
	logSlack = 64 << 10
)

// Load reads the copy at path.
// It drops all from the first record that is torn or damaged, so the tree may be
// an older one, or empty, as it is for a missing file: compare its Root with the
// ledger's. If intact records follow the damage, Load rewrites the file, as they
// would hide it from Append.
func Load(path string) (Tree, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Tree{}, nil
	}
	if err != nil {
		return Tree{}, err
	}
	t, dropped := replay(data)
	if endsInFrame(bytes.NewReader(dropped), int64(len(dropped))) {
		_ = Save(path, t) // a file that cannot be repaired can still be read
	}
	return t, nil
}

// replay returns the last state that data records soundly, and the bytes after it.
func replay(data []byte) (t Tree, dropped []byte) {
	for read := readSnapshot; ; read = readChanges {
		record, rest, ok := cutFrame(data)
		if !ok {
			return t, data
		}
		next, err := read(t, record)
		if err != nil {
			return t, data
		}
		t, data = next, rest
	}
}

func readSnapshot(_ Tree, record []byte) (Tree, error) {
	r := codec.NewReader(snapshotDomain, record)
	t := readTree(r)
	return t, r.Close()
}

func readChanges(before Tree, record []byte) (Tree, error) {
	r := codec.NewReader(changesDomain, record)
	root := readHash(r)
	var changes []Leaf
	for count := r.Count(); len(changes) < count && r.Err() == nil; {
		path := r.Text()
		t := readTerms(r)
		changes = append(changes, Leaf{Path: path, Right: t.right, Key: r.Bytes(), Expires: t.expires})
	}
	after, err := before.Apply(changes)
	if err != nil || after.Root() != root {
		r.Fail("the changes do not lead to the root that they name")
	}
	return after, r.Close()
}

func snapshotRecord(t Tree) []byte {
	return t.appendTo(codec.New(snapshotDomain))
}

func changesRecord(changes []Leaf, after Tree) []byte {
	root := after.Root()
	b := codec.New(changesDomain).Fixed(root[:]).Int(len(changes))
	for _, c := range changes {
		b = c.terms().appendTo(b.Text(c.Path)).Bytes(c.Key)
	}
	return b
}

// Save replaces the copy at path atomically. It creates missing folders.
func Save(path string, t Tree) error {
	data := appendFrame(nil, snapshotRecord(t))
	// Append checks the last frame, so let that be a small one.
	return durable.WriteFile(path, appendFrame(data, changesRecord(nil, t)))
}

// Append records the changes that turn the copy at path into after. A tree that
// came about in any other way, as from Sync, needs Save. The record
// is not synced, as the ledger can restore it.
//
// Append saves after instead if the file is missing, has a torn tail, or has grown
// to twice the size of the tree. A file has one writer at a time.
func Append(path string, changes []Leaf, after Tree) error {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return Save(path, after)
	}
	if err != nil {
		return err
	}
	done, err := extend(f, appendFrame(nil, changesRecord(changes, after)), 2*after.size()+logSlack)
	if err = errors.Join(err, f.Close()); err != nil || done {
		return err
	}
	return Save(path, after)
}

// extend appends frame to f, unless f has a torn tail or would pass limit.
func extend(f *os.File, frame []byte, limit int64) (done bool, err error) {
	info, err := f.Stat()
	if err != nil || info.Size()+int64(len(frame)) > limit || !endsInFrame(f, info.Size()) {
		return false, err
	}
	_, err = f.Write(frame)
	return err == nil, err
}
