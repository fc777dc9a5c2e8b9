package record

import "time"

// Seconds is a period.
type Seconds int64

// MaxPeriod is a hundred years.
const MaxPeriod Seconds = 100 * 366 * 24 * 60 * 60

// Duration converts a period of at most MaxPeriod.
func (s Seconds) Duration() time.Duration { return time.Duration(s) * time.Second }

// MaxClockSkew is how far a time that a caller states may be from an endorser's clock.
const MaxClockSkew = 5 * time.Minute

// Keeping is what a space keeps, and for how long. The zero value keeps every version
// until its file is removed, and then none.
type Keeping struct {
	// KeepDeleted is how long a version stays once it is removed, or beyond KeepVersions.
	KeepDeleted  Seconds `json:"keep_deleted,omitempty"`
	KeepVersions int     `json:"keep_versions,omitempty"` // 0 is all
	// Retain is how long each new version is kept whatever happens: for compliance, or
	// with Governance until a manager says otherwise.
	Retain     Seconds `json:"retain,omitempty"`
	Governance bool    `json:"governance,omitempty"`
	Quota      int64   `json:"quota,omitempty"` // bytes; 0 is none
	// Suspended has the S3 API replace an object's null version instead of adding another.
	Suspended bool `json:"suspended,omitempty"`
}

// KeepingChange changes those fields of a Keeping that it gives.
type KeepingChange struct {
	KeepDeleted  *Seconds `json:"keep_deleted,omitempty"`
	KeepVersions *int     `json:"keep_versions,omitempty"`
	Retain       *Seconds `json:"retain,omitempty"`
	Governance   *bool    `json:"governance,omitempty"`
	Quota        *int64   `json:"quota,omitempty"`
	Suspended    *bool    `json:"suspended,omitempty"`
	// Protect makes the space a protected one, whatever its other settings.
	Protect bool `json:"protect,omitempty"`
}

// Retention keeps one version from being purged.
type Retention struct {
	Versioned
	Compliance time.Time `json:"compliance,omitzero"` // can only be extended
	Governance time.Time `json:"governance,omitzero"` // yields to a manager
	// These periods have yet to be stamped with their start. Until then they have no end.
	CompliancePending Seconds `json:"compliance_pending,omitempty"`
	GovernancePending Seconds `json:"governance_pending,omitempty"`
}

// Retaining sets a date of one version, 0 being the latest. A governance date may be
// brought forward, and the zero time clears it.
type Retaining struct {
	Access
	Version    int       `json:"version,omitempty"`
	Until      time.Time `json:"until,omitzero"`
	Governance bool      `json:"governance,omitempty"`
}

// Holding sets or clears the legal hold on a path.
type Holding struct {
	Access
	Held bool `json:"held"`
}

// Hold keeps every version at and below a path from being purged or moved out.
type Hold struct {
	Versioned
	Path string    `json:"path"`
	By   string    `json:"by"`
	Time time.Time `json:"time"`
}

// Deletion is the marker of a file in the trash.
type Deletion struct {
	By   string    `json:"by"`
	Time time.Time `json:"time"`
	// Kept leaves the file's versions wanted, if the space keeps several and has no KeepDeleted.
	Kept bool `json:"kept,omitempty"`
}

// TrashEntry is a file in the trash, by its opaque path relative to the one listed.
// One path can have several, which come newest first.
type TrashEntry struct {
	Path    string   `json:"path"`
	Entry   string   `json:"entry"` // tells it from the others at its path
	Size    int64    `json:"size"`  // of its latest version
	Version int      `json:"version"`
	Deleted Deletion `json:"deleted"`
}

// TrashRef names a file in the trash. With no Entry it is the newest at the path.
type TrashRef struct {
	Access
	Entry string `json:"entry,omitempty"`
}

// Emptying purges the versions of a file in the trash from number From on.
type Emptying struct {
	TrashRef
	From int `json:"from,omitempty"`
	// Override purges in spite of governance dates.
	Override bool `json:"override,omitempty"`
}

// Emptied says how far an Emptying got.
type Emptied struct {
	Next int    `json:"next,omitempty"` // the From of a further call, if one is needed
	Kept string `json:"kept,omitempty"` // why a version had to stay
}

// AgendaQuery asks what upkeep is waiting at a time.
type AgendaQuery struct {
	Now time.Time `json:"now"`
}

// Chores names pieces of upkeep. They are named, not searched for, so that doing them
// does not conflict with the calls that add more.
type Chores struct {
	// Stamps are periods that wait for their start, which Upkeep.At gives them.
	Stamps []string `json:"stamps,omitempty"`
	// Due are purges and reviews. Each endorser refuses one until its own clock has passed its time.
	Due []string `json:"due,omitempty"`
	// Charges are changes in use that are not yet in the totals.
	Charges []string `json:"charges,omitempty"`
	// Census says that files stored by the first release are not all in the totals.
	Census bool `json:"census,omitempty"`
}

// Agenda is a page of the upkeep that is waiting.
type Agenda struct {
	Chores
	Next time.Time `json:"next,omitzero"` // when more falls due, if anything will
}

// Upkeep does chores.
type Upkeep struct {
	Chores
	// At is the start of the periods. Each endorser refuses one that its clock has passed,
	// or that is more than MaxClockSkew ahead, so no period is ever cut short.
	At time.Time `json:"at,omitzero"`
}

// UseQuery asks how much a space holds.
type UseQuery struct {
	Space ID `json:"space"`
}

// Use is the size of all versions and unfinished uploads, the trash included.
type Use struct {
	Bytes int64 `json:"bytes"`
	// Counting says that Bytes does not include everything yet.
	Counting bool `json:"counting,omitempty"`
}
