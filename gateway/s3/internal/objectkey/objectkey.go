// Package objectkey maps S3's keys to paths and back.
//
// A key must list back byte for byte, but the names in a path are in Unicode's NFC and
// hold no NUL. So a segment of a key that is not such a name is stored percent-encoded, as
// in Mu%CC%88ller, and so is a segment that would pass for an encoded one. Every other
// segment is its own name, and every name has exactly one segment.
package objectkey

import (
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

// MaxLength is S3's limit on the bytes of a key.
const MaxLength = 1024

// Path returns the path of a key. A trailing slash stays. It refuses a key that no path
// can stand for, and never cleans one.
func Path(bucket, key string) (string, error) {
	if len(key) > MaxLength {
		return "", s3err.KeyTooLongError.New("a key of %d bytes is over the limit of %d", len(key), MaxLength)
	}
	if !utf8.ValidString(key) {
		return "", s3err.InvalidURI.New("the key is not UTF-8")
	}
	inner, isFolder := strings.CutSuffix(key, "/")
	names := []string{bucket}
	for segment := range strings.SplitSeq(inner, "/") {
		if segment == "" || segment == "." || segment == ".." {
			return "", s3err.InvalidArgument.New(`a key is a path, so no part of it between slashes can be empty, "." or ".."`)
		}
		name := Name(segment)
		if len(name) > record.MaxName {
			return "", s3err.KeyTooLongError.New("a part of the key takes %d bytes once it is escaped, and the limit is %d", len(name), record.MaxName)
		}
		names = append(names, name)
	}
	if err := record.CheckExtent(names); err != nil {
		return "", s3err.KeyTooLongError.New("%v", err)
	}
	if isFolder {
		return record.JoinPath(names) + "/", nil
	}
	return record.JoinPath(names), nil
}

// Key is the reverse of Path. It is empty for the path of a space.
func Key(path string) string {
	_, rest, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	if !strings.Contains(rest, "%") {
		return rest
	}
	names := strings.Split(rest, "/")
	for i, name := range names {
		names[i] = Segment(name)
	}
	return strings.Join(names, "/")
}

// Name returns the name under which one segment of a key is stored.
func Name(segment string) string {
	if isOwnName(segment) {
		return segment
	}
	return escape(segment)
}

// Segment is the reverse of Name.
func Segment(name string) string {
	if !strings.Contains(name, "%") {
		return name
	}
	segment, err := url.PathUnescape(name)
	if err != nil || !utf8.ValidString(segment) || escape(segment) != name || isOwnName(segment) {
		return name
	}
	return segment
}

func isOwnName(segment string) bool {
	return norm.NFC.IsNormalString(segment) && !strings.Contains(segment, "\x00") && Segment(segment) == segment
}

// escape leaves only characters that normalising neither changes nor joins to the one before.
func escape(segment string) string {
	var name strings.Builder
	for _, r := range segment {
		text := string(r)
		if r != '%' && r != 0 && isInert(text) {
			name.WriteString(text)
			continue
		}
		for _, b := range []byte(text) {
			fmt.Fprintf(&name, "%%%02X", b)
		}
	}
	return name.String()
}

func isInert(character string) bool {
	return norm.NFC.IsNormalString(character) && norm.NFC.FirstBoundaryInString(character) == 0
}
