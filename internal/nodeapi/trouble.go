package nodeapi

// Trouble is something wrong with a node, in its own words.
type Trouble struct {
	Part  Part  `json:"part"`
	Cause Cause `json:"cause"`
	// Detail is a sentence for the operator, which says what to do if there is anything.
	Detail string `json:"detail"`
	// Halts says that the node takes no writes, serves no reads and changes no disk meanwhile.
	Halts bool `json:"halts,omitempty"`
}

// Part is what a Trouble is about.
type Part string

// The parts.
const (
	PartLedger   Part = "ledger"   // the organisation's peers
	PartData     Part = "data"     // the data folder and its file system
	PartDisk     Part = "disk"     // single virtual disks
	PartAddress  Part = "address"  // how others reach the node
	PartIdentity Part = "identity" // its certificate
)

// Cause is what is wrong with a Part.
type Cause string

// The causes.
const (
	CauseUnreachable  Cause = "unreachable"   // the ledger does not answer, or others cannot call the node
	CauseBehind       Cause = "behind"        // the ledger lacks blocks that other nodes, or this one, have seen
	CauseOtherHistory Cause = "other-history" // it has other blocks in their place
	CauseStalled      Cause = "stalled"       // a peer answers, and gets or writes no blocks
	CauseFull         Cause = "full"
	CauseUnwritable   Cause = "unwritable"
	CauseNotMounted   Cause = "not-mounted"
	CauseUnreadable   Cause = "unreadable"
	CauseDuplicate    Cause = "duplicate" // another copy of the node is running
	CauseRefused      Cause = "refused"   // revoked, expired, or from an authority that is not on the channel
)
