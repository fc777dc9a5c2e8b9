package gateway

import (
	"cmp"
	"context"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
)

// Space is a top-level folder with its own keys and erasure code. Its name, unlike
// those below it, is visible to every member.
type Space struct {
	Name     string `json:"name"`
	Code     string `json:"code"`
	LogReads bool   `json:"log_reads"`
	Creator  string `json:"creator"`
	// AllowCrowding is described in SpaceOptions.
	AllowCrowding bool `json:"allow_crowding"`
	Keeping
	// Protected says that it has, or once had, a trash, retention or a hold. Removed files then
	// go to the trash, and no file moves between it and another space.
	Protected bool `json:"protected,omitempty"`
	// Epoch rises with each rekey.
	Epoch uint64 `json:"epoch"`
	// Right is the member's right to the whole space, and is empty if it can reach only parts.
	Right Right `json:"right,omitempty"`
	// Controlled is set by Spaces for an admin, where a revoked member of its organisation was a
	// manager. The admin can list, revoke, hold and remove there, under placeholder names.
	Controlled bool `json:"controlled,omitempty"`
	// Warning is set by CreateSpace if the code is a poor fit for the network.
	Warning string `json:"warning,omitempty"`
}

func spaceOf(s record.Space) Space {
	return Space{
		Name: s.Name, Code: s.Code, LogReads: s.LogReads, AllowCrowding: s.AllowCrowding, Creator: record.ReadableName(s.Creator), Epoch: s.Epoch,
		Keeping: keepingOf(s.Keeping), Protected: s.Protected,
	}
}

// rightTo returns the member's right to the whole of a space, if it has one.
func rightTo(s *access.SpaceView) Right {
	if whole, ok := s.Grants()["/"+s.Name]; ok {
		return Right(whole.Right.String())
	}
	return ""
}

// SpaceOptions qualifies a new space. Its code cannot change later.
type SpaceOptions struct {
	// Code is xor, the default, or rs-K+M, raid6-K, xorlog-K, xorhalf-K, rrns-K+M or copy-N.
	Code string
	// LogReads makes nodes serve a file only once the read is on the ledger.
	LogReads bool
	// AllowCrowding lets files go to clusters that the loss of one organisation would destroy,
	// when some organisations have no room. Otherwise such a put fails with ErrFull.
	AllowCrowding bool
	Keeping
}

// CreateSpace creates a space, which the member then manages.
func (c *Client) CreateSpace(ctx context.Context, name string, opts SpaceOptions) (Space, error) {
	code, err := erasure.Parse(cmp.Or(opts.Code, erasure.Default))
	if err != nil {
		return Space{}, err
	}
	if err := c.checker.CheckCode(ctx, code); err != nil {
		return Space{}, err
	}
	created, err := c.spaces.Create(ctx, record.NewSpace{
		Name: name, Code: opts.Code, LogReads: opts.LogReads, AllowCrowding: opts.AllowCrowding, KeepingChange: opts.change().request(),
	})
	if err != nil {
		return Space{}, err
	}
	space := spaceOf(created)
	space.Keeping = opts.Keeping
	space.Protected = opts.KeepDeleted > 0 || opts.Retain > 0
	space.Right = Manage
	space.Warning = c.checker.CodeWarning(ctx, space.Code)
	return space, nil
}

// SpaceChange changes those settings of a space that are not nil.
type SpaceChange struct {
	AllowCrowding *bool `json:"allow_crowding"`
	LogReads      *bool `json:"log_reads"`
	KeepingChange
}

// SetSpace changes the settings of a space that the member manages, and returns the space as it then is.
func (c *Client) SetSpace(ctx context.Context, name string, change SpaceChange) (Space, error) {
	changed, err := c.spaces.Set(ctx, name, record.SpaceChange{AllowCrowding: change.AllowCrowding, LogReads: change.LogReads, KeepingChange: change.request()})
	if err != nil {
		return Space{}, err
	}
	space := spaceOf(changed)
	space.Right = Manage
	return space, nil
}

// Spaces lists the spaces in which the member holds a grant, and those that it controls.
func (c *Client) Spaces(ctx context.Context) ([]Space, error) {
	v, err := c.resolver.FreshView(ctx)
	if err != nil {
		return nil, err
	}
	return each(v.Spaces(), func(s *access.SpaceView) Space {
		space := spaceOf(s.Space)
		space.Right = rightTo(s)
		space.Controlled = s.IsControlled()
		return space
	}), nil
}

// RemoveSpace removes a space that holds no files and has no trash or hold, aborting any puts
// into it. Its grants become void, and do not apply to a later space of the same name.
func (c *Client) RemoveSpace(ctx context.Context, name string) error {
	return c.spaces.Remove(ctx, name, func(t access.Target) error {
		keeps, err := c.keeper.KeepsAny(ctx, t)
		if err != nil || keeps {
			return err // The chaincode refuses, and says why.
		}
		noFiles, err := c.catalog.RemoveFolders(ctx, t.String())
		if err != nil || !noFiles {
			return err // The chaincode refuses a space with files, and its puts go on.
		}
		_, err = c.unfinished.AbortUnder(ctx, t, 0)
		return err
	})
}

// Rekey starts a new key epoch in a space, and returns its number. Only the grants
// that remain get its keys, so nobody revoked before can decrypt later versions,
// whatever shards they hold. Earlier versions and all names keep their keys. An
// interrupted rekey changes nothing that matters; run it again.
func (c *Client) Rekey(ctx context.Context, space string) (epoch uint64, err error) {
	done, err := c.RekeyWith(ctx, space, RekeyOptions{})
	return done.Epoch, err
}

// RekeyOptions qualifies a rekey.
type RekeyOptions struct {
	// Force leaves out a role whose keys a former member knows. Otherwise the rekey fails with
	// ErrConflict until an admin of that role has removed the member.
	Force bool
}

// Rekeying is the outcome of a rekey.
type Rekeying struct {
	Epoch uint64 `json:"epoch"`
	// Removed lists the grants that had expired, and those that no name led to. See Grant.Unnamed.
	Removed []Grant `json:"removed,omitempty"`
	// LeftOut lists the roles that cannot read later versions until they have new keys of
	// their own, and the space has been rekeyed again.
	LeftOut []string `json:"left_out,omitempty"`
}

// RekeyWith is Rekey with options and a report.
func (c *Client) RekeyWith(ctx context.Context, space string, opts RekeyOptions) (Rekeying, error) {
	done, err := c.spaces.Rekey(ctx, space, opts.Force)
	return Rekeying{Epoch: done.Epoch, Removed: each(done.Removed, grantOf), LeftOut: done.LeftOut}, err
}
