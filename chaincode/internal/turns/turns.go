// Package turns keeps one organisation from starving the others through conflicts.
//
// Placement reads every node's row, and a grant reads the grantee's root. An organisation
// that rewrote one of those in every block would make all such calls conflict for ever.
// So an organisation whose calls keep conflicting may claim turns. During each of its
// turns the other organisations' contended calls are refused, and its own get through.
//
// The clock says whose turn it is, and it only refuses.
package turns

import (
	"slices"
	"time"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	prefix = "turn/"
	length = 10 * time.Second
	// fewestInRound leaves three quarters of the time free when one organisation claims turns.
	fewestInRound = 4
	// claimLasts is counted from the stated time. By the endorser's clock at least half must
	// be left, so that no organisation can rewrite its claim, which others read, more often.
	claimLasts = 2 * time.Minute
)

type claim struct {
	record.Versioned
	Until time.Time `json:"until"`
}

func (*claim) NewestFormat() int { return 1 }

// Claim gives the caller's organisation turns for a while. A claim that stands is left as it is.
func Claim(t *state.Tx, in record.TurnClaim) error {
	if err := checkCaller(t, in.Node); err != nil {
		return err
	}
	stated := t.StatedTime()
	old := state.GetOrNew[claim](t, prefix+t.Caller.Org)
	if stated.Before(old.Until) {
		return nil
	}
	t.Await(old.Until)
	t.CheckStart(stated.Add(claimLasts / 2))
	t.Set(prefix+t.Caller.Org, &claim{Until: stated.Add(claimLasts)})
	t.Log(record.Act{Action: record.ActOrgTurns, Target: t.Caller.Org})
	return nil
}

func checkCaller(t *state.Tx, node string) error {
	if node != "" {
		return nodes.AsNode(t, node)
	}
	_, err := members.AsMember(t)
	return err
}

// Yield fails a call that changes something during another organisation's turn. Every
// endorser reads all the claims, so a call that was endorsed before one was made conflicts.
func Yield(t *state.Tx) {
	if !t.Changed() {
		return
	}
	claimants := t.Keys(prefix)
	t.RefuseAt(func(now time.Time) error {
		standing := slices.DeleteFunc(slices.Clone(claimants), func(org string) bool {
			return !now.Before(state.Get[claim](t, prefix+org).Until)
		})
		org := whoseTurn(standing, now)
		if org == "" || org == t.Caller.Org {
			return nil
		}
		return fault.New(fault.Stale, "the calls of %s kept conflicting, %s", org, record.OthersTurn)
	})
}

// whoseTurn returns "" in the turns that are free for all, which are at least half.
func whoseTurn(claimants []string, now time.Time) string {
	round := int64(max(fewestInRound, 2*len(claimants)))
	turn := now.Unix() / int64(length.Seconds()) % round
	if turn%2 == 0 && int(turn/2) < len(claimants) {
		return claimants[turn/2]
	}
	return ""
}
