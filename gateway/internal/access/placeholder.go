package access

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// The chaincode cannot tell an encrypted name or key from junk, so a writer can rename a
// file to either. In a protected space the versions then still open by their origins, and
// a placeholder stands for the name. It is a hash of the whole opaque path, since junk can
// be longer than any name.

const (
	placeholderPrefix = "unreadable-"
	recoveredPrefix   = "recovered-"
)

var isPlaceholder = regexp.MustCompile(`^` + placeholderPrefix + `[0-9a-f]{32}$`).MatchString

func placeholderOf(opaque string) string {
	return placeholderPrefix + record.DeriveID(codec.New("decstore/placeholder/1").Text(opaque)).String()
}

// Manages reports whether the member manages the path.
func (t Target) Manages() bool {
	if t.view == nil {
		return false
	}
	if t.IsKeyless() {
		return true
	}
	_, err := t.view.resolve(t.Names, accesstree.Manage)
	return err == nil
}

// Placeholder returns the target for a relative opaque path that does not decrypt. Its
// placeholder is in the deepest folder that does, and that has room for it.
func (t Target) Placeholder(relative string) Target {
	opaque := strings.TrimSuffix(t.Opaque+"/"+relative, "/")
	if opaque == t.Opaque {
		return t
	}
	if t.IsKeyless() {
		if path, known := t.view.knownPath(t.Space.Name, opaque); known {
			t.Path = path
			return t
		}
	}
	folder := t.Path
	for _, encrypted := range strings.Split(relative, "/") {
		deeper, err := folder.Reveal(encrypted)
		if err != nil {
			break
		}
		folder = deeper
	}
	name := placeholderOf(opaque)
	names := append(slices.Clone(folder.Names), name)
	for record.CheckExtent(names) != nil {
		names = append(names[:len(names)-2], name)
	}
	t.view.placeholders.Store(name, opaque)
	t.Path = seal.Nameless(names, opaque)
	return t
}

// resolveAny is resolve for a path that may end in a placeholder. One that stands for
// nothing is an ordinary name.
func (v *View) resolveAny(ctx context.Context, l ledger.Querier, names []string, need accesstree.Right) (Target, error) {
	last := names[len(names)-1]
	if len(names) == 1 || !isPlaceholder(last) {
		return v.resolve(names, need)
	}
	first := 1 + slices.IndexFunc(names[1:], isPlaceholder)
	t, err := v.resolve(names[:first], need)
	if err != nil && first < len(names)-1 {
		t, err = v.resolve(names[:first+1], need) // The placeholder may be that of a leaver's leaf.
	}
	if err != nil {
		return v.resolve(names, need)
	}
	if _, seen := v.placeholders.Load(last); !seen {
		if err := t.findPlaceholders(ctx, l); err != nil {
			return Target{}, err
		}
	}
	opaque, seen := v.placeholders.Load(last)
	if !seen || !accesstree.Covers(t.Opaque, opaque.(string)) {
		return v.resolve(names, need)
	}
	t.Path = seal.Nameless(names, opaque.(string))
	return t, nil
}

// findPlaceholders tells the view of every path below t that does not decrypt, in the trash or under a hold too.
func (t Target) findPlaceholders(ctx context.Context, l ledger.Querier) error {
	files, err := record.Collect(func(after string) (record.Rows[record.Entry], error) {
		page := record.AccessPage{Access: t.Access(), Page: record.Page{After: after}}
		return call.Ask(ctx, l, record.List, record.Listing{AccessPage: page, Recursive: true, Folders: true})
	})
	if err != nil {
		return err
	}
	removed, err := call.AllAt(ctx, l, record.Trash, t.Access())
	if err != nil {
		return err
	}
	holds, err := call.AllAt(ctx, l, record.Holds, t.Access())
	if err != nil {
		return err
	}
	for _, hold := range holds {
		if relative, below := strings.CutPrefix(hold.Path, t.Opaque+"/"); below {
			t.notePlaceholders(relative)
		}
	}
	for _, file := range files {
		t.notePlaceholders(file.Path)
	}
	for _, file := range removed {
		t.notePlaceholders(file.Path)
	}
	return nil
}

func (t Target) notePlaceholders(relative string) {
	for _, path := range slices.Backward(Lineage(relative)) {
		if _, err := t.Reveal(path); err == nil {
			return
		}
		t.Placeholder(path)
	}
}

// withoutPlaceholders returns the names under which a file that had none is recovered,
// when a move would otherwise keep its placeholder.
func withoutPlaceholders(names []string) []string {
	names = slices.Clone(names)
	for i := 1; i < len(names); i++ {
		if isPlaceholder(names[i]) {
			names[i] = recoveredPrefix + strings.TrimPrefix(names[i], placeholderPrefix)
		}
	}
	return names
}
