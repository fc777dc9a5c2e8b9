// Package quotas counts the bytes in each space, and in all the spaces of each
// organisation, and refuses puts beyond a quota.
//
// Puts must not conflict with one another, so each writes its bytes as a charge under
// a key of its own. A later transaction folds named charges into the totals, and sets or
// clears a mark that puts read. So a quota is passed by what is stored before that fold.
package quotas

import (
	"fmt"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/units"
)

const (
	chargePrefix = "charge/"
	// inUseKey is set once any quota has been. Until then charges are folded only in bulk.
	inUseKey = "quotas"
	// maxUnfolded bounds the charges that one call adds up by itself.
	maxUnfolded = 4000
)

// amount is a charge or a total.
type amount struct {
	record.Versioned
	Bytes int64  `json:"bytes"`
	Org   string `json:"org,omitempty"` // of a charge: the space's owner
}

func (*amount) NewestFormat() int { return 1 }

// account is what a quota applies to: a space or an organisation.
type account struct {
	key     string
	name    string
	quota   int64
	charges string // the prefix of its charges, after chargePrefix
	org     string // if not empty, only those of its charges that name it count
}

func spaceAccount(space *record.Space) account {
	id := space.ID.String()
	return account{key: "space/" + id, name: fmt.Sprintf("the space %q", space.Name), quota: space.Quota, charges: id + "/"}
}

func orgAccount(t *state.Tx, org string) account {
	return account{key: "org/" + org, name: "the organisation " + org, quota: orgs.Get(t, org).Quota, org: org}
}

func accountsOf(t *state.Tx, space *record.Space) []account {
	return []account{spaceAccount(space), orgAccount(t, spaces.Owner(space))}
}

func (a account) totalKey() string { return "total/" + a.key }
func (a account) overKey() string  { return "over/" + a.key }

func (a account) folded(t *state.Tx) int64 { return state.GetOrNew[amount](t, a.totalKey()).Bytes }

// use adds the charges that are not yet folded to the total.
func (a account) use(t *state.Tx) record.Use {
	use := record.Use{Bytes: a.folded(t)}
	prefix := chargePrefix + a.charges
	keys := t.First(prefix, maxUnfolded)
	for _, key := range keys {
		charge := state.Get[amount](t, prefix+key)
		if a.org == "" || a.org == charge.Org {
			use.Bytes += charge.Bytes
		}
	}
	use.Counting = len(keys) == maxUnfolded
	return use
}

func (a account) checkSize(size int64) error {
	if a.quota > 0 && size > a.quota {
		return fault.New(fault.Full, "the file is larger than the quota of %s, which is %s", a.name, units.FormatSize(a.quota))
	}
	return nil
}

// check refuses a file of this size if the account has no room.
func (a account) check(t *state.Tx, size int64) error {
	if a.quota == 0 {
		return nil
	}
	if err := a.checkSize(size); err != nil {
		return err
	}
	// Once the mark is set the exact figure decides, so that a delete makes room at once.
	if t.Has(a.overKey()) && a.use(t).Bytes >= a.quota {
		return fault.New(fault.Full, "%s has reached its quota of %s; the trash and earlier versions count too", a.name, units.FormatSize(a.quota))
	}
	return nil
}

// review sets or clears the mark. It writes only a change, since puts read it.
func (a account) review(t *state.Tx) {
	over := a.quota > 0 && a.folded(t) >= a.quota
	if over != t.Has(a.overKey()) {
		t.SetMark(a.overKey(), over)
	}
}

// Check refuses a put of a file of this size, so far, if its space or that space's owner has no room.
func Check(t *state.Tx, space *record.Space, size int64) error {
	for _, a := range accountsOf(t, space) {
		if err := a.check(t, size); err != nil {
			return err
		}
	}
	return nil
}

// CheckSize refuses only a file that is larger than a whole quota.
func CheckSize(t *state.Tx, space *record.Space, size int64) error {
	for _, a := range accountsOf(t, space) {
		if err := a.checkSize(size); err != nil {
			return err
		}
	}
	return nil
}

// Charge records a change in a space's use.
func Charge(t *state.Tx, space *record.Space, bytes int64) {
	if bytes == 0 {
		return
	}
	charge := state.Own[amount](t, chargePrefix+space.ID.String()+"/"+t.ID())
	charge.Bytes += bytes
	charge.Org = spaces.Owner(space)
	if space.Quota > 0 || orgs.Get(t, charge.Org).Quota > 0 {
		t.Event.Chores = true
	}
}

// Transfer moves a file's bytes to another space, if there is room for them.
func Transfer(t *state.Tx, from, to *record.Space, bytes int64) error {
	accounts := accountsOf(t, to)
	if spaces.Owner(from) == spaces.Owner(to) {
		accounts = accounts[:1]
	}
	for _, a := range accounts {
		if err := a.check(t, bytes); err != nil {
			return err
		}
	}
	Charge(t, from, -bytes)
	Charge(t, to, bytes)
	return nil
}

// SpaceCreated has the charges of a new space folded promptly, if it has a quota.
func SpaceCreated(t *state.Tx, space *record.Space) {
	if space.Quota > 0 {
		t.SetMark(inUseKey, true)
	}
}

// SpaceQuotaChanged applies a space's new quota.
func SpaceQuotaChanged(t *state.Tx, space *record.Space) { quotaChanged(t, spaceAccount(space)) }

// OrgQuotaChanged applies an organisation's new quota.
func OrgQuotaChanged(t *state.Tx, org string) { quotaChanged(t, orgAccount(t, org)) }

// quotaChanged sets the mark without reading a total, which the account's owner could
// keep changing. Until the next fold clears it, puts work out the exact figure.
func quotaChanged(t *state.Tx, a account) {
	t.SetMark(inUseKey, true)
	t.SetMark(a.overKey(), a.quota > 0)
	state.Own[amount](t, chargePrefix+reviewPrefix+a.key+"/"+t.ID())
	t.Event.Chores = true
}

// SpaceUse returns how much a space holds. Every member can see sizes, so anyone may ask.
func SpaceUse(t *state.Tx, in record.UseQuery) (record.Use, error) {
	space, err := spaces.Live(t, in.Space)
	if err != nil {
		return record.Use{}, err
	}
	use := spaceAccount(space).use(t)
	use.Counting = use.Counting || nodes.Unmetered(t)
	return use, nil
}

// OrgUse returns how much the spaces of each organisation hold.
func OrgUse(t *state.Tx, names []string) map[string]record.Use {
	uses := map[string]record.Use{}
	for _, org := range names {
		use := orgAccount(t, org).use(t)
		use.Counting = use.Counting || nodes.Unmetered(t)
		uses[org] = use
	}
	return uses
}
