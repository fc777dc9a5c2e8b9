package inspect

import (
	"context"
	"strings"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// scope is the place that a filter asks about: everywhere, a space, or a path and all below it.
type scope struct {
	// space is a name, and stands for every space that has had it.
	space string
	// live is the space that has the name now, or nil.
	live *record.Space
	// path is as the log shows it, and depth is how many names it has. It is empty for a whole space.
	path  string
	depth int
	// opaque is the ledger's form of a path that is not hidden.
	opaque string
	// tag is that of the path, hidden or not, and empty for a whole space.
	tag logindex.Tag
	// meant is what the viewer may have meant, should the log have nothing in the scope.
	meant guess
}

// place is one of an act's paths, with the name of its space.
type place struct{ space, opaque string }

func newScope(ctx context.Context, f Filter, names *pathNamer) (*scope, error) {
	s := &scope{space: f.Space}
	plain, hidden := strings.CutPrefix(f.Path, HiddenPrefix)
	var levels []string
	if f.Path != "" {
		var err error
		if levels, err = record.SplitPath(plain); err != nil {
			return nil, err
		}
	}
	if len(levels) > 0 {
		if f.Space != "" && f.Space != levels[0] {
			return nil, fault.New(fault.Invalid, "the path %.200q is not in the space %.80q", f.Path, f.Space)
		}
		s.space = levels[0]
	}
	if s.space == "" {
		return s, nil
	}
	if err := s.findSpace(ctx, names); err != nil {
		return nil, err
	}
	if len(levels) < 2 {
		return s, nil
	}
	s.depth = len(levels)
	s.path = record.JoinPath(levels)
	if hidden {
		s.path = HiddenPrefix + s.path
		s.tag = parseTag(levels[len(levels)-1])
	} else {
		if err := s.findOpaque(levels, names.view); err != nil {
			return nil, err
		}
		s.tag = logindex.TagOf(s.opaque)
	}
	s.meant = guess{typed: s.path}
	return s, nil
}

func (s *scope) findSpace(ctx context.Context, names *pathNamer) error {
	found, err := call.Ask(ctx, names.ledger, record.GetSpaces, record.SpacesQuery{Name: s.space})
	if len(found) > 0 {
		s.live = &found[0]
	}
	s.meant = guess{typed: s.space}
	for _, space := range names.view.Spaces() {
		s.meant.consider(space.Name)
	}
	return err
}

// findOpaque encrypts a path with the shallowest grant that covers it, as pathNamer.show decrypts one.
func (s *scope) findOpaque(levels []string, v *access.View) error {
	if s.live == nil {
		return s.errNoSpace()
	}
	if held := v.Space(s.space); held != nil {
		for depth := 1; depth <= len(levels); depth++ {
			if grant, ok := held.Grants()[record.JoinPath(levels[:depth])]; ok {
				s.opaque = grant.Descend(levels[depth:]...).Opaque
				return nil
			}
		}
	}
	return fault.New(fault.Denied, "you hold no key to the names in %.200q; ask a manager for the right to list it, or give its %q path from the log", s.path, HiddenPrefix)
}

// isCertain reports whether the scope is known to exist before the log is read. The ledger's
// state has no index of removed spaces or of former paths, so for those only the log can tell.
func (s *scope) isCertain() bool { return s.space == "" || (s.path == "" && s.live != nil) }

func (s *scope) holds(p place) bool {
	switch {
	case s.space == "":
		return true
	case p.space != s.space:
		return false
	case s.path == "":
		return true
	case s.opaque != "":
		return accesstree.Covers(s.opaque, p.opaque)
	}
	levels := access.Lineage(p.opaque)
	return len(levels) >= s.depth && hiddenPath(p.space, levels[:s.depth]) == s.path
}

// consider takes a place outside the scope as something that the viewer may have meant.
func (s *scope) consider(p place, names *pathNamer) {
	if s.path == "" && p.space != "" {
		s.meant.consider(p.space)
	}
	if levels := access.Lineage(p.opaque); s.opaque != "" && p.space == s.space && len(levels) >= s.depth {
		s.meant.consider(names.show(p.space, levels[s.depth-1]))
	}
}

// errUnknown is for a scope in which the whole log has nothing.
func (s *scope) errUnknown() error {
	if s.path == "" {
		return s.errNoSpace()
	}
	return fault.New(fault.NotFound, "the log has nothing at or below %.200q; %s", s.path, s.meant.advice("check its spelling and its case"))
}

func (s *scope) errNoSpace() error {
	return fault.New(fault.NotFound, "there is no space %.80q; %s", s.space, s.meant.advice("`decstore space ls` lists yours"))
}
