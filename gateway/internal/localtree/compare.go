package localtree

import (
	"context"
	"encoding/hex"
	"hash"
	"io"
	"io/fs"
	"runtime"
	"time"

	"lukechampine.com/blake3"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/steady"
)

// keepsExecutable says whether this system's files have the bit.
const keepsExecutable = runtime.GOOS != "windows"

// checksumName is the key, in a version's checksums, of the one that a transfer records.
const checksumName = "blake3"

func newChecksum() hash.Hash { return blake3.New(32, nil) }

func checksumText(sum hash.Hash) string { return hex.EncodeToString(sum.Sum(nil)) }

// version is what a sync needs to know of a stored file.
type version struct {
	etag string
	// modified is the file's own time, or else stored, which is when it was put.
	modified, stored time.Time
	// described says whether it has attributes. Without them nothing is known of its mode.
	described, executable bool
	checksum              string
}

func versionOf(entry catalog.Entry) *version {
	v := &version{etag: entry.ETag, modified: entry.Modified, stored: entry.Modified}
	if a := entry.Attributes; a != nil {
		v.described = true
		v.executable = a.Executable
		v.checksum = a.Checksums[checksumName]
		if !a.Modified.IsZero() {
			v.modified = a.Modified
		}
	}
	return v
}

// likeness is what sizes and times say about two files' contents.
type likeness int

const (
	differ likeness = iota
	alike
	// doubtful files are alike if the local one has the stored one's checksum.
	doubtful
)

// compare judges a local file and a stored one, of which the local one is the source if pushing.
func compare(local, stored *item, pushing bool) likeness {
	v := stored.version
	modified := local.info.ModTime()
	apart := modified.Sub(v.modified).Abs()
	if local.size != stored.size || apart >= steady.PrecisionOf(modified) {
		return differ
	}
	// A program can change a file and set its time back, but not the time of that change.
	touched := steady.ChangeTime(local.info)
	sourceIsNewer := v.stored.Add(steady.CoarsestTime).After(touched)
	if pushing {
		sourceIsNewer = touched.Add(steady.CoarsestTime).After(v.stored)
	}
	if v.checksum != "" && (apart != 0 || sourceIsNewer) {
		return doubtful
	}
	return alike
}

func sameMode(local fs.FileInfo, v *version) bool {
	return !keepsExecutable || !v.described || AttributesOf(local).Executable == v.executable
}

// hasChecksum is false for a file that cannot be read, so that copying it reports why.
func hasChecksum(ctx context.Context, local *item, checksum string) bool {
	f, err := local.openFile()
	if err != nil {
		return false
	}
	defer f.Close()
	defer context.AfterFunc(ctx, func() { _ = f.Close() })()
	sum := newChecksum()
	_, err = io.Copy(sum, f)
	return err == nil && checksumText(sum) == checksum
}
