package gateway

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Space is a top-level folder with its own keys and erasure code. Its name, unlike
// those below it, is visible to every member.
type Space struct {
	Name     string `json:"name"`
	Code     string `json:"code"`
	LogReads bool   `json:"log_reads"`
	Creator  string `json:"creator"`
	// Epoch rises with each rekey.
	Epoch uint64 `json:"epoch"`
	// Right is the member's right to the whole space, and is empty if it can reach only parts.
	Right Right `json:"right,omitempty"`
	// Warning is set by CreateSpace if the code is a poor fit for the network.
	Warning string `json:"warning,omitempty"`
}

// SpaceOptions qualifies a new space. Neither can change later.
type SpaceOptions struct {
	// Code is xor, the default, or rs-K+M, raid6-K, xorlog-K, rrns-K+M or copy-N.
	Code string
	// LogReads makes nodes serve a file only once the read is on the ledger.
	LogReads bool
}

// spaceName accepts a name, or the path of a space.
func spaceName(name string) (string, error) {
	return record.CleanName(strings.TrimSuffix(strings.TrimPrefix(name, "/"), "/"))
}

func (c *Client) atSpace(ctx context.Context, name string, fn func(target) error) error {
	name, err := spaceName(name)
	if err != nil {
		return err
	}
	return c.at(ctx, "/"+name, accesstree.Manage, fn)
}

// CreateSpace creates a space, which the member then manages.
func (c *Client) CreateSpace(ctx context.Context, name string, opts SpaceOptions) (Space, error) {
	name, err := spaceName(name)
	if err != nil {
		return Space{}, err
	}
	code, err := erasure.Parse(cmp.Or(opts.Code, erasure.Default))
	if err != nil {
		return Space{}, err
	}
	root := seal.NewSpace(name)
	key, err := root.GrantTo(c.keys.Public())
	if err != nil {
		return Space{}, err
	}
	err = retry(ctx, func() error {
		defer c.takeTurn(c.self.Name)()
		_, _, update, err := c.prepareUpdate(ctx, c.self.Name, []string{root.Opaque})
		if err == nil {
			update.Changes = []accesstree.Leaf{{Path: root.Opaque, Right: accesstree.Manage, Key: key}}
			_, err = ledger.Do(ctx, c.ledger.SubmitOnce, record.CreateSpace, record.NewSpace{Name: name, Code: code.Name(), LogReads: opts.LogReads, Update: update})
		}
		return err
	})
	if err != nil {
		return Space{}, err
	}
	c.view.Store(nil) // it may know an earlier space of that name
	return Space{Name: name, Code: code.Name(), LogReads: opts.LogReads, Creator: c.self.Name, Epoch: 1, Right: Manage, Warning: c.codeWarning(ctx, code)}, nil
}

// codeWarning says if a cluster of the code cannot be spread so that it survives
// the loss of any one organisation.
func (c *Client) codeWarning(ctx context.Context, code erasure.Code) string {
	table, err := c.nodes.Read(ctx, 0)
	if err != nil {
		return ""
	}
	byOrg, safe := map[string]int{}, 0
	for _, row := range table.Nodes {
		if row.Load.State == record.Active && !row.Load.Draining {
			if byOrg[row.Org]++; byOrg[row.Org] <= code.Tolerance() {
				safe++
			}
		}
	}
	if safe >= code.Total() {
		return ""
	}
	return fmt.Sprintf("%s cannot survive the loss of an organisation here: it has %d shards and may lose %d, so one of the %d organisations must hold more than that",
		code.Name(), code.Total(), code.Tolerance(), len(byOrg))
}

// Spaces lists the spaces in which the member holds a grant.
func (c *Client) Spaces(ctx context.Context) ([]Space, error) {
	v, err := c.viewSince(ctx, time.Now())
	if err != nil {
		return nil, err
	}
	spaces := []Space{}
	for _, name := range slices.Sorted(maps.Keys(v.spaces)) {
		s := v.spaces[name]
		out := Space{Name: name, Code: s.Code, LogReads: s.LogReads, Creator: s.Creator, Epoch: s.Epoch}
		if g, ok := s.grants()["/"+name]; ok {
			out.Right = Right(g.right.String())
		}
		spaces = append(spaces, out)
	}
	return spaces, nil
}

// RemoveSpace removes a space that holds no files, aborting any puts into it. Its
// grants become void, and do not apply to a later space of the same name.
func (c *Client) RemoveSpace(ctx context.Context, name string) error {
	return c.atSpace(ctx, name, func(t target) error {
		page, err := c.listInside(ctx, t, ListOptions{Limit: 1})
		if err == nil && len(page.Entries) == 0 {
			_, err = c.abortUnder(ctx, t, 0)
		}
		if err == nil {
			err = submit(ctx, c, record.RemoveSpace, t.access())
		}
		return err
	})
}
