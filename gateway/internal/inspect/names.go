package inspect

import (
	"context"
	"encoding/hex"
	"slices"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// HiddenPrefix starts a path in the audit log whose names the viewer has no key to.
const HiddenPrefix = "hidden:"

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
	id := logindex.SpaceOf(opaque)
	if name := n.spaces[id]; name != "" {
		return name, nil
	}
	name, err := spaceName(ctx, n.ledger, opaque)
	n.spaces[id] = name
	return name, err
}

// learn reads the names of many spaces at once.
func (n *pathNamer) learn(ctx context.Context, spaces []record.ID) error {
	unknown := slices.DeleteFunc(slices.Clone(spaces), func(id record.ID) bool { return n.spaces[id] != "" })
	for ids := range slices.Chunk(unknown, record.MaxBatch) {
		found, err := call.Ask(ctx, n.ledger, record.GetSpaces, record.SpacesQuery{IDs: ids})
		if err != nil {
			return err
		}
		for _, space := range found {
			n.spaces[space.ID] = space.Name
		}
	}
	return nil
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
		tags = append(tags, hex.EncodeToString([]byte(logindex.TagOf(level))))
	}
	return HiddenPrefix + record.JoinPath(tags)
}

// parseTag reads a name of a hidden path. What is no tag matches no path, so any tag will do for it.
func parseTag(name string) logindex.Tag {
	tag, err := hex.DecodeString(name)
	if err != nil || len(tag) != logindex.TagSize {
		return logindex.TagOf(name)
	}
	return logindex.Tag(tag)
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
