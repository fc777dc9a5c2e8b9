package record

// Function names a chaincode function that takes a request of type In and gives an
// answer of type Out, both as JSON. Callers and the contract share these descriptors,
// so the compiler checks that they agree.
type Function[In, Out any] string

// String returns the name under which the function is called.
func (f Function[In, Out]) String() string { return string(f) }

// None stands for an absent request or answer.
type None struct{}

// The chaincode's functions.
const (
	Enrol        Function[Enrolment, None]         = "enrol"
	Identify     Function[None, Named]             = "identify" // the name that the caller has, or would enrol under
	RebindMember Function[Rebinding, None]         = "rebindMember"
	Members      Function[Page, Rows[Member]]      = "members"
	RevokeMember Function[Named, None]             = "revokeMember"
	SetAuditor   Function[Auditorship, None]       = "setAuditor"
	GetStanding  Function[StandingQuery, Standing] = "standing"

	Vote       Function[Ballot, Tally]   = "vote"
	ClaimTurns Function[TurnClaim, None] = "claimTurns"
	Orgs       Function[None, []OrgRow]  = "orgs"

	CreateRole Function[RoleChange, None]  = "createRole"
	ChangeRole Function[RoleChange, None]  = "changeRole"
	LeaveRole  Function[RoleLeaving, None] = "leaveRole"
	RemoveRole Function[Named, None]       = "removeRole"
	Roles      Function[Page, Rows[Role]]  = "roles"
	GetRole    Function[Named, RoleView]   = "role"

	CreateSpace Function[NewSpace, None]       = "createSpace"
	SetSpace    Function[SpaceChange, Space]   = "setSpace"
	RemoveSpace Function[Access, None]         = "removeSpace"
	GetSpaces   Function[SpacesQuery, []Space] = "spaces"
	BeginRekey  Function[Access, Space]        = "beginRekey"
	FinishRekey Function[RekeyEnd, None]       = "finishRekey"

	UpdateTree   Function[TreeUpdate, None]               = "updateTree"
	Deny         Function[Denial, None]                   = "deny"
	Lift         Function[Lifting, None]                  = "lift"
	Denied       Function[DeniedQuery, []bool]            = "denied" // for each path, whether a marker voids a leaf there
	Grantees     Function[GranteesQuery, Rows[Principal]] = "grantees"
	IndexTrees   Function[[]WholeTree, []string]          = "indexTrees" // answers whose trees have changed since
	CheckAccess  Function[AccessCheck, Verdict]           = "checkAccess"
	GetPrincipal Function[Named, Principal]               = "principal"
	Principals   Function[Page, Rows[Principal]]          = "principals"

	Put         Function[PutBatch, []Written]        = "put"
	Uploads     Function[AccessPage, Rows[Upload]]   = "uploads"
	AbortUpload Function[UploadRef, None]            = "abortUpload"
	Open        Function[[]Opening, Opened]          = "open"
	Locate      Function[Locatings, []Location]      = "locate"
	LogRead     Function[Opening, None]              = "logRead"
	List        Function[Listing, Rows[Entry]]       = "list"
	Names       Function[NamesQuery, Rows[string]]   = "names"
	Describe    Function[Describing, []*Version]     = "describe"
	Versions    Function[AccessPage, Rows[Version]]  = "versions"
	Origins     Function[OriginsQuery, Rows[Origin]] = "origins"
	Rename      Function[Renaming, Renamed]          = "rename"
	Remove      Function[[]Removal, []string]        = "remove" // an error for each file; see fault.Decode
	Purge       Function[None, Step]                 = "purge"
	MakeFolder  Function[Access, None]               = "makeFolder"

	BeginMultipart    Function[NewMultipart, Multipart]     = "beginMultipart"
	CompleteMultipart Function[Completion, Written]         = "completeMultipart"
	Multiparts        Function[AccessPage, Rows[Multipart]] = "multiparts" // at and below a path
	Pieces            Function[PiecesQuery, PiecePage]      = "pieces"
	GetPieceList      Function[Opening, PieceList]          = "pieceList"

	Trash      Function[AccessPage, Rows[TrashEntry]] = "trash" // at and below a path
	Restore    Function[TrashRef, None]               = "restore"
	EmptyTrash Function[Emptying, Emptied]            = "emptyTrash"
	SetHold    Function[Holding, None]                = "setHold"
	Holds      Function[AccessPage, Rows[Hold]]       = "holds" // above, at and below a path
	Retain     Function[Retaining, None]              = "retain"
	GetUse     Function[UseQuery, Use]                = "use"
	GetAgenda  Function[AgendaQuery, Agenda]          = "agenda"
	Tend       Function[Upkeep, None]                 = "tend"

	GetHistory     Function[AccessPage, History]     = "history"
	RemoveVersion  Function[VersionRemoval, None]    = "removeVersion"
	RemoveMarker   Function[MarkerRemoval, None]     = "removeMarker"
	SetTags        Function[Tagging, None]           = "setTags"
	SetDocument    Function[DocumentChange, None]    = "setDocument"
	GetDocument    Function[DocumentQuery, Document] = "document"
	DescribeFolder Function[FolderDescription, None] = "describeFolder"
	GetFolder      Function[Access, Document]        = "folder"

	RegisterNode Function[Registration, None]  = "registerNode"
	EnrolNode    Function[NodeEnrolment, None] = "enrolNode"
	ResizeNode   Function[Resizing, None]      = "resizeNode"
	DrainNode    Function[Named, None]         = "drainNode"
	DeclareLost  Function[Named, None]         = "declareLost"
	ReportSilent Function[Silence, None]       = "reportSilent"
	ReportRoom   Function[RoomReport, None]    = "reportRoom"
	ReturnNode   Function[Return, None]        = "returnNode"
	Nodes        Function[None, NodeTable]     = "nodes"

	Place          Function[Placing, ClusterRow]          = "place" // with id 0 if one must be opened
	OpenCluster    Function[Placing, ClusterRow]          = "openCluster"
	Clusters       Function[ClustersQuery, ClusterRows]   = "clusters"
	Segments       Function[SegmentsQuery, SegmentRows]   = "segments"
	Homed          Function[ClusterPage, Rows[Principal]] = "homed"
	ReportUse      Function[UseReport, None]              = "reportUse"
	ReportComplete Function[Completeness, None]           = "reportComplete"
	ReportHot      Function[NodeClusters, None]           = "reportHot"
	Fence          Function[NodeClusters, None]           = "fence"
	Release        Function[NodeClusters, None]           = "release"
	Rebalance      Function[Balancing, Step]              = "rebalance"
	FinishMove     Function[MoveRef, None]                = "finishMove"
	CancelMove     Function[MoveRef, None]                = "cancelMove"
)
