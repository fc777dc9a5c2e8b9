package record

// Org is an organisation of the consortium.
type Org struct {
	Versioned
	Name     string `json:"name"`
	Expelled bool   `json:"expelled,omitempty"`
}

// Motion is what organisations vote for.
type Motion string

// The motions.
const (
	Expel   Motion = "expel"
	Readmit Motion = "readmit"
)

// Ballot is the vote of the calling admin's organisation about another.
type Ballot struct {
	Org      string `json:"org"`
	Motion   Motion `json:"motion"`
	Withdraw bool   `json:"withdraw,omitempty"`
	// Witnesses names one member of each organisation that the caller knows of. The
	// ledger has no record of an organisation whose members all enrolled under the
	// first release, and would otherwise count a majority without it.
	Witnesses []string `json:"witnesses,omitempty"`
}

// Tally is the state of a vote.
type Tally struct {
	Motion Motion   `json:"motion"`
	For    []string `json:"for"`
	// Needed is how many organisations must vote in all: most of the others, and at least two.
	Needed  int  `json:"needed"`
	Carried bool `json:"carried,omitempty"`
}

// OrgRow is an organisation with the open votes about it.
type OrgRow struct {
	Org
	Votes []Tally `json:"votes,omitempty"`
}
