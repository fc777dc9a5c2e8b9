package seal

import (
	"testing"

	"github.com/decstore/decstore/internal/record"
)

func TestEveryUploadAndAttemptHasItsOwnKey(t *testing.T) {
	member := Keyring{}.With(Key{1})
	upload := member.MultipartKey("space/a", record.ID{1})
	seen := map[Key]string{}
	for name, key := range map[string]Key{
		"the upload":      upload,
		"another member":  Keyring{}.With(Key{2}).MultipartKey("space/a", record.ID{1}),
		"another path":    member.MultipartKey("space/b", record.ID{1}),
		"another salt":    member.MultipartKey("space/a", record.ID{2}),
		"a piece":         upload.PieceKey(record.PieceRef{Number: 1, Salt: record.ID{1}}),
		"another attempt": upload.PieceKey(record.PieceRef{Number: 1, Salt: record.ID{2}}),
		"another number":  upload.PieceKey(record.PieceRef{Number: 2, Salt: record.ID{1}}),
		"another's piece": dataKey.PieceKey(record.PieceRef{Number: 1, Salt: record.ID{1}}),
	} {
		if other, twice := seen[key]; twice {
			t.Errorf("%s has the key of %s", name, other)
		}
		seen[key] = name
	}
}
