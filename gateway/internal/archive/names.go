package archive

import (
	"fmt"
	"path"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/gateway/internal/localtree"
)

// Other organisations choose the names, and the archive may be unpacked on any system. So a
// name is changed if any usual system would refuse it, misread it, or take it for another.

const (
	// maxName is the most bytes in a name on the usual file systems.
	maxName = 255
	// maxExtension is the longest ending that survives when a name is cut or numbered.
	maxExtension = 16
	// forbidden is what Windows refuses in a name, or reads as a folder, a drive or a stream.
	forbidden = `\:*?"<>|`
	// likeSlashes is what a program that converts names to a Windows code page may turn into a slash or a backslash.
	likeSlashes = "\uff0f\uff3c\ufe68\u2044\u2215\u2216\u29f5\u29f8\u29f9\u00a5\u20a9\u00b4"
)

var isDevice = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9]) *(\.|$)`).MatchString

// namer gives the items of an archive their names in it. They must come in order of path.
type namer struct {
	// open is the folders of the last item, from the archive's root down.
	open []*level
}

// level is a folder that may still get entries.
type level struct {
	stored string // its name
	path   string // in the archive, with a slash at its end
	// taken holds the folded names in it, each with the last number that was given to its like.
	taken map[string]int
}

func (n *namer) next(stored string) string {
	if n.open == nil {
		n.open = []*level{{taken: map[string]int{}}}
	}
	names := strings.Split(stored, "/")
	folders, file := names[:len(names)-1], names[len(names)-1]
	for i, name := range folders {
		isOpen := i+1 < len(n.open) && n.open[i+1].stored == name
		if !isOpen {
			parent := n.open[i]
			n.open = append(n.open[:i+1], &level{stored: name, path: parent.claim(name) + "/", taken: map[string]int{}})
		}
	}
	folder := n.open[len(folders)]
	if file == "" {
		return folder.path
	}
	return folder.claim(file)
}

// claim returns a path in the folder that no system takes for an earlier one.
func (l *level) claim(stored string) string {
	safe := portable(stored)
	first := fit(safe, "")
	name := first
	for l.taken[localtree.Folded(name)] > 0 {
		l.taken[localtree.Folded(first)]++
		name = fit(safe, fmt.Sprintf(" (%d)", l.taken[localtree.Folded(first)]))
	}
	l.taken[localtree.Folded(name)] = 1
	return l.path + name
}

// portable returns a name that stays in its folder on any system.
func portable(name string) string {
	skeleton := norm.NFKC.String(localtree.WithoutInvisibles(name))
	couldClimb := strings.Contains(skeleton, "..")
	name = strings.Map(func(r rune) rune {
		misleads := unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
		climbs := couldClimb && strings.ContainsRune(likeSlashes, r)
		if misleads || climbs || strings.ContainsRune(forbidden, r) {
			return '_'
		}
		return r
	}, name)
	if isDevice(skeleton) || strings.Trim(skeleton, ". ") == "" {
		return "_" + name
	}
	return name
}

// fit puts a suffix before the name's extension, and cuts the name to the longest allowed.
func fit(name, suffix string) string {
	extension := path.Ext(name)
	if extension == name || len(extension) > maxExtension {
		extension = ""
	}
	stem := strings.TrimSuffix(name, extension)
	if len(name)+len(suffix) > maxName {
		// The mark keeps what is left from being a name that portable would have changed.
		const mark = "~"
		room := maxName - len(mark) - len(suffix) - len(extension)
		stem = strings.ToValidUTF8(stem[:room], "") + mark
	}
	name = stem + suffix + extension
	if strings.HasSuffix(name, ".") || strings.HasSuffix(name, " ") { // Windows would drop it.
		name = name[:len(name)-1] + "_"
	}
	return name
}
