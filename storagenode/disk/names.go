package disk

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

const (
	format       = "1"
	dataSuffix   = ".data"
	indexSuffix  = ".index"
	markerPrefix = "v" + format + "-generation-"
)

var (
	versionPattern = regexp.MustCompile(`^v(\d+)-`)
	filePattern    = regexp.MustCompile(`^v` + format + `-(\d{8,18})-([0-9a-f]{32})\.`)
)

// fileName names a data file and its index. The version and the salt are kept
// here, where damage to the file's bytes cannot reach them.
type fileName struct {
	number uint64
	salt   salt
}

func newFileName(number uint64) fileName {
	name := fileName{number: number}
	_, _ = rand.Read(name.salt[:]) // never fails
	return name
}

func (n fileName) stem() string  { return fmt.Sprintf("v%s-%08d-%x", format, n.number, n.salt) }
func (n fileName) data() string  { return n.stem() + dataSuffix }
func (n fileName) index() string { return n.stem() + indexSuffix }

// String leaves the salt out, because messages reach writers.
func (n fileName) String() string { return fmt.Sprintf("data file %d", n.number) }

// parseFileName reads the stem of a data file's or an index's name.
func parseFileName(entry string) (name fileName, ok bool) {
	m := filePattern.FindStringSubmatch(entry)
	if m == nil {
		return name, false
	}
	name.number, _ = strconv.ParseUint(m[1], 10, 64) // the pattern has checked both
	_, _ = hex.Decode(name.salt[:], []byte(m[2]))
	return name, true
}

// markerName names the empty file that remembers a generation after the last
// record of it is gone.
func markerName(generation uint64) string {
	return markerPrefix + strconv.FormatUint(generation, 10)
}

func parseMarkerName(entry string) (uint64, bool) {
	digits, ok := strings.CutPrefix(entry, markerPrefix)
	generation, err := strconv.ParseUint(digits, 10, 64)
	return generation, ok && err == nil
}

// checkVersion refuses a file of another release, which is not damage.
func checkVersion(entry string) error {
	if m := versionPattern.FindStringSubmatch(entry); m != nil && m[1] != format {
		return fault.New(fault.Invalid, "the virtual disk has format %s, and this release reads format %s", m[1], format)
	}
	return nil
}
