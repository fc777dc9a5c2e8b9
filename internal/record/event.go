package record

import "github.com/decstore/decstore/internal/accesstree"

// Names of events. Nodes need not decode those that are only for auditors.
const (
	EventAudit  = "audit"
	EventChange = "change"
)

// Event is what a transaction tells nodes and auditors.
type Event struct {
	Versioned
	Actor string `json:"actor"` // a member, or "node:ID"
	Org   string `json:"org"`
	Acts  []Act  `json:"acts,omitempty"`

	Tree     *TreeChange     `json:"tree,omitempty"`
	Clusters []uint64        `json:"clusters,omitempty"` // whose records changed
	Nodes    bool            `json:"nodes,omitempty"`    // the node table changed
	Dropped  map[uint64][]ID `json:"dropped,omitempty"`  // segments no longer named, by cluster
	Trash    bool            `json:"trash,omitempty"`    // Purge has work left
	Chores   bool            `json:"chores,omitempty"`   // the agenda has something new
}

// TreeChange carries whole leaves, so that the blocks alone restore any tree.
type TreeChange struct {
	Principal string            `json:"principal"`
	Home      uint64            `json:"home"`
	Old       Hash              `json:"old"`
	New       Hash              `json:"new"` // zero empties the tree
	Changes   []accesstree.Leaf `json:"changes,omitempty"`
}

// Action is a kind of line in the audit log.
type Action string

// The actions.
const (
	ActPut    Action = "put"
	ActRead   Action = "read"
	ActRemove Action = "remove"
	ActMove   Action = "move"
	// ActMoveBegin is a step of a rename that takes several transactions.
	ActMoveBegin   Action = "move-begin"
	ActUploadAbort Action = "upload-abort"
	ActFolder      Action = "mkdir"
	ActRestore     Action = "restore"
	ActPurge       Action = "purge"
	ActHoldSet     Action = "hold-set"
	ActHoldClear   Action = "hold-clear"
	ActRetain      Action = "retain"
	ActTag         Action = "tag"
	ActLift        Action = "lift"
	ActGrant       Action = "grant"
	ActRevoke      Action = "revoke"

	ActSpaceCreate     Action = "space-create"
	ActSpaceRemove     Action = "space-remove"
	ActSpaceRekey      Action = "space-rekey"
	ActSpaceRekeyBegin Action = "space-rekey-begin"
	ActSpaceSet        Action = "space-set"

	ActOrgVote    Action = "org-vote"
	ActOrgExpel   Action = "org-expel"
	ActOrgReadmit Action = "org-readmit"
	ActOrgQuota   Action = "org-quota"
	ActOrgTurns   Action = "org-turns"

	ActMemberEnrol   Action = "member-enrol"
	ActMemberRenew   Action = "member-renew"
	ActMemberRebind  Action = "member-rebind"
	ActMemberRevoke  Action = "member-revoke"
	ActMemberAuditor Action = "member-auditor"

	ActRoleCreate Action = "role-create"
	ActRoleAdd    Action = "role-add"
	ActRoleRemove Action = "role-remove"
	ActRoleDelete Action = "role-delete"
	ActRoleRekey  Action = "role-rekey"

	ActNodeRegister Action = "node-register"
	ActNodeResize   Action = "node-resize"
	ActNodeDrain    Action = "node-drain"
	ActNodeLost     Action = "node-lost"
	ActNodeReturn   Action = "node-return"
	ActNodeRetire   Action = "node-retire"
	ActDiskMove     Action = "disk-move"
	ActNodeAddress  Action = "node-address"
	ActNodeReport   Action = "node-report"
	ActNodeRoom     Action = "node-room"
	ActDiskPlan     Action = "disk-plan"
	ActDiskCancel   Action = "disk-cancel"
	ActDiskCheck    Action = "disk-check"

	ActClusterOpen    Action = "cluster-open"
	ActClusterFence   Action = "cluster-fence"
	ActClusterUse     Action = "cluster-use"
	ActClusterRelease Action = "cluster-release"
)

// Actions returns every action. A test checks it against the constants.
func Actions() []Action {
	return []Action{
		ActPut, ActRead, ActRemove, ActMove, ActMoveBegin, ActUploadAbort, ActFolder, ActRestore, ActPurge, ActHoldSet,
		ActHoldClear, ActRetain, ActLift, ActGrant, ActRevoke, ActSpaceCreate, ActSpaceRemove, ActSpaceRekey,
		ActSpaceRekeyBegin, ActSpaceSet, ActOrgVote, ActOrgExpel, ActOrgReadmit, ActOrgQuota, ActOrgTurns, ActMemberEnrol,
		ActMemberRenew, ActMemberRebind, ActMemberRevoke, ActMemberAuditor, ActRoleCreate, ActRoleAdd, ActRoleRemove,
		ActRoleDelete, ActRoleRekey, ActNodeRegister, ActNodeResize, ActNodeDrain, ActNodeLost, ActNodeReturn,
		ActNodeRetire, ActDiskMove, ActNodeAddress, ActNodeReport, ActNodeRoom, ActDiskPlan, ActDiskCancel, ActDiskCheck,
		ActClusterOpen, ActClusterFence, ActClusterUse, ActClusterRelease, ActTag,
	}
}

// Act is one line of the audit log. Paths are opaque.
type Act struct {
	Action      Action `json:"action"`
	Path        string `json:"path,omitempty"`
	To          string `json:"to,omitempty"`     // the new path of a move
	Target      string `json:"target,omitempty"` // a principal or a node
	Detail      string `json:"detail,omitempty"`
	Version     int    `json:"version,omitempty"`
	Size        int64  `json:"size,omitempty"`
	Fingerprint Hash   `json:"fingerprint,omitzero"`
}
