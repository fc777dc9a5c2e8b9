package record

// Org is an organisation of the consortium.
type Org struct {
	Versioned
	Name     string `json:"name"`
	Expelled bool   `json:"expelled,omitempty"`
	// Quota bounds the bytes in the spaces that its members created. 0 is none.
	Quota int64 `json:"quota,omitempty"`
}

// Motion is what organisations vote for.
type Motion string

// The motions.
const (
	Expel    Motion = "expel"
	Readmit  Motion = "readmit"
	SetQuota Motion = "quota"
)

// Ballot is the vote of the calling admin's organisation about another.
type Ballot struct {
	Org      string `json:"org"`
	Motion   Motion `json:"motion"`
	Withdraw bool   `json:"withdraw,omitempty"`
	// Quota goes with SetQuota. Only votes for the same quota count together.
	Quota int64 `json:"quota,omitempty"`
	// Witnesses names one member of each organisation that the caller knows of. The
	// ledger has no record of an organisation whose members all enrolled under the
	// first release, and would otherwise count a majority without it.
	Witnesses []string `json:"witnesses,omitempty"`
}

// Tally is the state of a vote.
type Tally struct {
	Motion Motion   `json:"motion"`
	Quota  int64    `json:"quota,omitempty"`
	For    []string `json:"for"`
	// Needed is how many organisations must vote in all: most of the others, and at least two.
	Needed  int  `json:"needed"`
	Carried bool `json:"carried,omitempty"`
}

// OrgRow is an organisation with the open votes about it.
type OrgRow struct {
	Org
	Use   Use     `json:"use"`
	Votes []Tally `json:"votes,omitempty"`
}

// OthersTurn ends the refusal of a call during another organisation's turn. The same call
// can succeed a few seconds later.
const OthersTurn = "so for a few seconds it is its turn"

// TurnClaim asks for turns for the caller's organisation, whose calls keep conflicting.
type TurnClaim struct {
	Node string `json:"node,omitempty"` // if the caller is a node
}
