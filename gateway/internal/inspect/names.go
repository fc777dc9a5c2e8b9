package inspect

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// HiddenPrefix starts a path in the audit log whose names the viewer has no key to.
const HiddenPrefix = "hidden:"

// tagDigits is the length of the tag that stands for a hidden name.
const tagDigits = 12

// pathNamer turns opaque paths into what one viewer may see of them.
type pathNamer struct {
	ledger ledger.Querier
	view   *access.View
	spaces map[record.ID]string
	keys   map[string]map[string]seal.Path // the viewer's grants, by space name and opaque path
}

func newPathNamer(l ledger.Querier, v *access.View) *pathNamer {
	n := &pathNamer{ledger: l, view: v, spaces: map[record.ID]string{}, keys: map[string]map[string]seal.Path{}}
	for _, space := range v.Spaces() {
		n.spaces[space.ID] = space.Name
	}
	return n
}

// placesOf returns an act's two paths with the names of their spaces.
func (n *pathNamer) placesOf(ctx context.Context, act record.Act) (from, to place, err error) {
	from.opaque = act.Path
	to.opaque = act.To
	if from.space, err = n.spaceOf(ctx, act.Path); err != nil {
		return from, to, err
	}
	to.space, err = n.spaceOf(ctx, act.To)
	return from, to, err
}

func (n *pathNamer) spaceOf(ctx context.Context, opaque string) (string, error) {
	if opaque == "" {
		return "", nil
	}
	id, _ := record.SpaceOf(opaque)
	if name := n.spaces[id]; name != "" {
		return name, nil
	}
	name, err := spaceName(ctx, n.ledger, opaque)
	n.spaces[id] = name
	return name, err
}

// spaceName returns the name of the space of an opaque path, even if it has been removed.
func spaceName(ctx context.Context, l ledger.Querier, opaque string) (string, error) {
	id, _ := record.SpaceOf(opaque)
	found, err := call.Ask(ctx, l, record.GetSpaces, record.SpacesQuery{IDs: []record.ID{id}})
	if err != nil {
		return "", err
	}
	if len(found) == 0 {
		return "", fault.New(fault.Damaged, "a block names the path %.80q, in a space that the ledger does not have", opaque)
	}
	return found[0].Name, nil
}

// show decrypts a path with the shallowest grant that covers it, since a deeper one could
// have been given a false name.
func (n *pathNamer) show(space, opaque string) string {
	if opaque == "" {
		return ""
	}
	levels := access.Lineage(opaque)
	if len(levels) == 1 {
		return "/" + space
	}
	for _, level := range levels {
		key, ok := n.keysIn(space)[level]
		if !ok {
			continue
		}
		if path, err := access.Reveal(key, opaque); err == nil {
			return path.String()
		}
		break
	}
	return hiddenPath(space, levels)
}

// hiddenPath spells the path with that lineage as a viewer without its keys sees it.
func hiddenPath(space string, levels []string) string {
	tags := []string{space}
	for _, level := range levels[1:] {
		tags = append(tags, record.DeriveID(codec.New("decstore/hidden-name/1").Text(level)).String()[:tagDigits])
	}
	return HiddenPrefix + record.JoinPath(tags)
}

func (n *pathNamer) keysIn(space string) map[string]seal.Path {
	if held := n.view.Space(space); held != nil && n.keys[space] == nil {
		n.keys[space] = map[string]seal.Path{}
		for _, g := range held.Grants() {
			n.keys[space][g.Opaque] = g.Path
		}
	}
	return n.keys[space]
}
