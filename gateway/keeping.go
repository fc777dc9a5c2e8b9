package gateway

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/keeping"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Keeping is what a space keeps, and for how long. With the zero value it keeps every
// version until the file is removed, and then none.
type Keeping struct {
	// KeepDeleted is how many seconds a version stays once it is removed, or beyond KeepVersions.
	KeepDeleted int64 `json:"keep_deleted,omitempty"`
	// KeepVersions is how many versions of each file are wanted; 0 is all.
	KeepVersions int `json:"keep_versions,omitempty"`
	// Retain is for how many seconds nobody can purge a new version. With Governance, a manager can.
	Retain     int64 `json:"retain,omitempty"`
	Governance bool  `json:"governance,omitempty"`
	// Quota is the most bytes that the space should hold, with its trash and all versions;
	// 0 is no limit. The puts that are under way when it is reached may pass it.
	Quota int64 `json:"quota,omitempty"`
}

// KeepingChange changes those fields of a Keeping that are not nil.
type KeepingChange struct {
	KeepDeleted  *int64 `json:"keep_deleted"`
	KeepVersions *int   `json:"keep_versions"`
	Retain       *int64 `json:"retain"`
	Governance   *bool  `json:"governance"`
	Quota        *int64 `json:"quota"`
}

func keepingOf(k record.Keeping) Keeping {
	return Keeping{KeepDeleted: int64(k.KeepDeleted), KeepVersions: k.KeepVersions, Retain: int64(k.Retain), Governance: k.Governance, Quota: k.Quota}
}

func (k Keeping) change() KeepingChange {
	return KeepingChange{KeepDeleted: &k.KeepDeleted, KeepVersions: &k.KeepVersions, Retain: &k.Retain, Governance: &k.Governance, Quota: &k.Quota}
}

func (k KeepingChange) request() record.KeepingChange {
	return record.KeepingChange{
		KeepDeleted: (*record.Seconds)(k.KeepDeleted), KeepVersions: k.KeepVersions,
		Retain: (*record.Seconds)(k.Retain), Governance: k.Governance, Quota: k.Quota,
	}
}

// Space returns the settings of a space, given its name or a path in it. Every member may
// ask. Right is not filled in.
func (c *Client) Space(ctx context.Context, nameOrPath string) (Space, error) {
	space, err := c.keeper.Space(ctx, nameOrPath)
	return spaceOf(space), err
}

// SpaceDetails is a space with its use, its holds and its managers.
type SpaceDetails struct {
	Space
	// Used is the bytes of all versions and unfinished puts, the trash included.
	Used int64 `json:"used"`
	// Counting says that Used does not include everything yet.
	Counting bool `json:"counting,omitempty"`
	// Holds lists those on what the member can reach.
	Holds []Hold `json:"holds"`
	// Managers lists who manages the whole space. It is empty if the member can reach only parts.
	Managers []string `json:"managers"`
}

// DescribeSpace describes a space in which the member holds a grant.
func (c *Client) DescribeSpace(ctx context.Context, name string) (SpaceDetails, error) {
	name, err := record.CleanName(strings.Trim(name, "/"))
	if err != nil {
		return SpaceDetails{}, err
	}
	space, err := c.keeper.Space(ctx, name)
	if err != nil {
		return SpaceDetails{}, err
	}
	root := "/" + name
	holds, err := c.Holds(ctx, root)
	if err != nil {
		return SpaceDetails{}, err
	}
	use, err := c.keeper.Use(ctx, space.ID)
	if err != nil {
		return SpaceDetails{}, err
	}
	details := SpaceDetails{Space: spaceOf(space), Used: use.Bytes, Counting: use.Counting, Holds: holds, Managers: []string{}}
	grants, err := c.Who(ctx, root)
	if errors.Is(err, ErrDenied) {
		return details, nil
	}
	if err != nil {
		return SpaceDetails{}, err
	}
	for _, g := range grants {
		if g.Path == root && g.Right == Manage && !g.Expired && !g.Revoked {
			details.Managers = append(details.Managers, g.Who)
		}
	}
	v, err := c.resolver.FreshViewOf(ctx, name)
	if err != nil {
		return SpaceDetails{}, err
	}
	if held := v.Space(name); held != nil {
		details.Right = rightTo(held)
	}
	return details, nil
}

// Revert stores the contents and the attributes of an earlier version as the next version.
// The file may be in the trash, and then comes back.
func (c *Client) Revert(ctx context.Context, path string, version int) (Info, error) {
	if version < 1 {
		return Info{}, fault.New(fault.Invalid, "versions count from 1, and %d is not one", version)
	}
	f, err := c.Open(ctx, path, version)
	if err != nil {
		return Info{}, err
	}
	content := f.Reader(ctx)
	defer content.Close()
	return c.Put(ctx, path, content, PutOptions{Size: f.Info.Size, Attributes: f.Info.Attributes})
}

// RetainOptions qualifies a Retain.
type RetainOptions struct {
	// Version is the version's number; 0 is the latest.
	Version int
	// Governance sets the date that yields to a manager, and not the one for compliance.
	Governance bool
}

// Retain keeps one version from being purged before a date. It takes the right to manage.
// Nobody can ever bring a compliance date forward. A governance date can be, and the
// zero time clears it.
func (c *Client) Retain(ctx context.Context, path string, until time.Time, opts RetainOptions) error {
	return c.keeper.Retain(ctx, path, until, keeping.RetainOptions(opts))
}

// Hold is a legal hold. No version at or below its path is purged or moved out.
type Hold struct {
	Path  string    `json:"path"`
	By    string    `json:"by"`
	Since time.Time `json:"since"`
}

// SetHold puts a legal hold on a file or a folder that the member manages, and on
// whatever is put there later.
func (c *Client) SetHold(ctx context.Context, path string) error { return c.keeper.SetHold(ctx, path) }

// ClearHold clears the hold on exactly that path. What it kept then waits for the
// space's KeepDeleted again.
func (c *Client) ClearHold(ctx context.Context, path string) error {
	return c.keeper.ClearHold(ctx, path)
}

// Holds lists the holds above, at and below a path.
func (c *Client) Holds(ctx context.Context, path string) ([]Hold, error) {
	holds, err := c.keeper.Holds(ctx, path)
	return each(holds, func(h keeping.Hold) Hold { return Hold(h) }), err
}
