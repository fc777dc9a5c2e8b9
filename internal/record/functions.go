package record

// The chaincode's functions, each with its request and its answer. The contract
// API accepts either case of the first letter; lower case skips a schema check
// that says nothing about a JSON string.
const (
	Enrol        = "enrol"        // Enrolment
	Members      = "members"      // Page → Rows[Member]
	RevokeMember = "revokeMember" // Named
	SetAuditor   = "setAuditor"   // Auditorship
	GetStanding  = "standing"     // Named → Standing

	CreateRole = "createRole" // RoleChange
	ChangeRole = "changeRole" // RoleChange
	RemoveRole = "removeRole" // Named
	Roles      = "roles"      // Page → Rows[Role]
	GetRole    = "role"       // Named → RoleView

	CreateSpace = "createSpace" // NewSpace
	RemoveSpace = "removeSpace" // Access
	GetSpaces   = "spaces"      // SpacesQuery → []Space
	BeginRekey  = "beginRekey"  // Access → Space
	FinishRekey = "finishRekey" // RekeyEnd

	UpdateTree   = "updateTree"  // TreeUpdate
	Deny         = "deny"        // Denial
	CheckAccess  = "checkAccess" // AccessCheck → Verdict
	GetPrincipal = "principal"   // Named → Principal
	Principals   = "principals"  // Page → Rows[Principal]

	Put         = "put"         // PutBatch → []Written
	Uploads     = "uploads"     // AccessPage → Rows[Upload]
	AbortUpload = "abortUpload" // UploadRef
	Open        = "open"        // []Opening → Opened
	Locate      = "locate"      // Locatings → []Location
	LogRead     = "logRead"     // Opening
	List        = "list"        // Listing → Rows[Entry]
	Versions    = "versions"    // AccessPage → Rows[Version]
	Rename      = "rename"      // Renaming → Renamed
	Remove      = "remove"      // []Removal → []string, see fault.Decode
	Purge       = "purge"       // nothing → Step

	RegisterNode = "registerNode" // Registration
	EnrolNode    = "enrolNode"    // NodeEnrolment
	ResizeNode   = "resizeNode"   // Resizing
	DrainNode    = "drainNode"    // Named
	DeclareLost  = "declareLost"  // Named
	ReportSilent = "reportSilent" // Silence
	ReturnNode   = "returnNode"   // Return
	Nodes        = "nodes"        // nothing → NodeTable

	Place       = "place"       // Placing → ClusterRow, with id 0 if one must be opened
	OpenCluster = "openCluster" // Placing → ClusterRow
	Clusters    = "clusters"    // ClustersQuery → ClusterRows
	Segments    = "segments"    // SegmentsQuery → SegmentRows
	Homed       = "homed"       // ClusterPage → Rows[Principal]
	ReportUse   = "reportUse"   // UseReport
	ReportHot   = "reportHot"   // NodeClusters
	Fence       = "fence"       // NodeClusters
	Release     = "release"     // NodeClusters
	Rebalance   = "rebalance"   // Balancing → Step
	FinishMove  = "finishMove"  // MoveRef
	CancelMove  = "cancelMove"  // MoveRef
)
