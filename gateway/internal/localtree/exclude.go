package localtree

import (
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/internal/fault"
)

// anyLevels is the part of a pattern that stands for any number of folders.
const anyLevels = "**"

// Patterns says what is left out of a tree. The zero value leaves out nothing.
type Patterns []pattern

type pattern struct {
	// levels has a glob for each name, from the top of the tree down.
	levels      []string
	foldersOnly bool
}

// ParsePatterns takes globs. One with no slash but at its end matches a name at any depth, and any
// other a path from the top of the tree. One that ends in a slash matches only folders.
func ParsePatterns(globs []string) (Patterns, error) {
	var patterns Patterns
	for _, glob := range globs {
		text, foldersOnly := strings.CutSuffix(norm.NFC.String(glob), "/")
		text = strings.ReplaceAll(text, "[!", "[^") // as a shell spells it
		if !strings.Contains(text, "/") {
			text = anyLevels + "/" + text
		}
		levels := strings.Split(strings.TrimPrefix(strings.TrimPrefix(text, "./"), "/"), "/")
		for _, level := range levels {
			_, err := path.Match(level, "")
			if err != nil || level == "" || level == "." || level == ".." {
				return nil, fault.New(fault.Invalid, "%.200q is not a pattern that can be excluded, such as *.tmp, build/ or /notes/draft*", glob)
			}
		}
		patterns = append(patterns, pattern{levels: levels, foldersOnly: foldersOnly})
	}
	return patterns, nil
}

// Exclude reports whether a path within the tree, or a folder above it, is left out.
func (ps Patterns) Exclude(name string, isFolder bool) bool {
	if len(ps) == 0 || name == "" {
		return false
	}
	return ps.match(name, isFolder) || ps.Exclude(parentOf(name), true)
}

// match is Exclude for a path whose folders are known to be included.
func (ps Patterns) match(name string, isFolder bool) bool {
	return slices.ContainsFunc(ps, func(p pattern) bool {
		return (isFolder || !p.foldersOnly) && matchLevels(p.levels, strings.Split(name, "/"))
	})
}

func matchLevels(levels, names []string) bool {
	if len(levels) == 0 || len(names) == 0 {
		return len(levels) == len(names)
	}
	if levels[0] == anyLevels {
		return len(levels) == 1 || matchLevels(levels[1:], names) || matchLevels(levels, names[1:])
	}
	matches, _ := path.Match(levels[0], names[0]) // ParsePatterns has checked it
	return matches && matchLevels(levels[1:], names[1:])
}
