package chaincode

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

// The scene's file has two versions. A step that gives only the first one's key is partial.
func TestAnUnfinishedRenameNeverTakesTheKeyOfThePresentPath(t *testing.T) {
	s := newScene(t)
	owner := s.callers["owner@a"]
	claim := s.claim(owner, s.Space)
	key := func(text string) record.WrappedKey { return record.WrappedKey{Epoch: 1, Key: []byte(text)} }
	path := s.File
	step := func(to string, number int, old, fresh string) outcome {
		id := []record.ID{s.Version, recordAt[file](s.world, fileKey(path)).Latest.ID}[number-1]
		return s.do(owner, record.Rename, record.Renaming{
			From: record.Access{Path: path, Claim: claim}, To: record.Access{Path: s.Space + to, Claim: claim},
			First: number, Keys: []record.RenamedKey{{Version: id, Old: key(old), New: key(fresh)}},
		})
	}
	spoil := func(want string) {
		t.Helper()
		for range 3 {
			if o := step("/nowhere", 1, "junk", "junk"); !strings.Contains(string(o.Event), string(record.ActMoveBegin)) {
				t.Errorf("a partial rename logs %q", o.Event)
			}
			if v := recordAt[record.Version](s.world, versionPrefix(s.Version)+number(1)); string(v.Key.Key) != want {
				t.Fatalf("version 1 has the key %q, want %q", v.Key.Key, want)
			}
		}
	}
	spoil("key")
	step("/moved", 1, "key", "for moved")
	step("/moved", 2, "key", "for moved")
	path = s.Space + "/moved"
	spoil("for moved")
}
