package record

import "time"

// Opening asks for a version of a file, 0 for the latest, with one page of its parts.
// If the path has no file, a number means that version of its newest one in the trash.
type Opening struct {
	Access
	Version int `json:"version,omitempty"`
	Page    int `json:"page,omitempty"`
	// EarlierRoot accepts a proof that leads to a recent root, as every other function
	// does. Nodes of the first release take only the present root, so without it the
	// refusal tells a reader to read its tree again before it turns to them.
	EarlierRoot bool `json:"earlier_root,omitempty"`
}

// Opened answers a list of Openings from one snapshot.
type Opened struct {
	Files    []OpenFile `json:"files"`
	Clusters []Cluster  `json:"clusters"`
}

// OpenFile answers one Opening.
type OpenFile struct {
	Error    string   `json:"error,omitempty"`
	Folder   bool     `json:"folder,omitempty"`
	Version  Version  `json:"version,omitzero"` // with Parts set to the page asked for
	Roots    [][]Hash `json:"roots,omitempty"`  // of each of those parts
	LogReads bool     `json:"log_reads,omitempty"`
	Held     bool     `json:"held,omitempty"` // a legal hold covers the path
}

// Locating is a node's question: which segments does this page of a version have?
type Locating struct {
	Path    string `json:"path"`
	Version int    `json:"version"`
	Page    int    `json:"page,omitempty"`
	Reader  string `json:"reader"`
}

// Locatings is the questions of one node.
type Locatings struct {
	Node  string     `json:"node"`
	Items []Locating `json:"items"`
}

// Location answers a Locating. It has no parts if there is no such version.
type Location struct {
	Parts []Part `json:"parts,omitempty"`
	// Unlogged says that the space logs reads and this reader's is not on the ledger.
	Unlogged bool `json:"unlogged,omitempty"`
}

// Listing asks for the entries of a folder, or for every file below it. The
// cursor is relative to the folder.
type Listing struct {
	AccessPage
	Recursive bool `json:"recursive,omitempty"`
	Limit     int  `json:"limit,omitempty"`
	// Folders adds to a recursive listing the folders that were made by MakeFolder. The
	// one listed, if it is among them, has an empty path.
	Folders bool `json:"folders,omitempty"`
	// Attributes fills in Entry.Sealed.
	Attributes bool `json:"attributes,omitempty"`
}

// Entry is a file or a folder, by its opaque path relative to the one listed.
type Entry struct {
	Path    string    `json:"path"`
	Folder  bool      `json:"folder,omitempty"`
	Size    int64     `json:"size,omitempty"`
	Version int       `json:"version,omitempty"`
	ID      ID        `json:"id,omitzero"`
	Writer  string    `json:"writer,omitempty"`
	Time    time.Time `json:"time,omitzero"`
	// Sealed is the latest version, without its parts, if that has attributes.
	Sealed *Version `json:"sealed,omitempty"`
}

// NamesQuery asks for the encrypted names in one folder, or in its trash. A subfolder's name
// is followed by a slash, and may come twice. The empty name says that MakeFolder made the folder.
type NamesQuery struct {
	AccessPage
	Trash bool `json:"trash,omitempty"`
}

// Describing asks for the latest versions, without their parts, of the files at opaque paths
// relative to one path. The answer has null where there is no file.
type Describing struct {
	Access
	Paths []string `json:"paths"`
}

// Renaming rewraps the keys of the versions from number First on for a new path. The file
// moves in the transaction that reaches its latest version.
type Renaming struct {
	From  Access       `json:"from"`
	To    Access       `json:"to"`
	First int          `json:"first"`
	Keys  []RenamedKey `json:"keys"`
}

// RenamedKey is one version's key as wrapped for the old path and for the new.
type RenamedKey struct {
	Version ID         `json:"version"`
	Old     WrappedKey `json:"old"`
	New     WrappedKey `json:"new"`
}

// Renamed says whether the file has moved.
type Renamed struct {
	Done bool `json:"done"`
}

// Removal removes a file, if its latest version has the id given, or if none is given.
type Removal struct {
	Access
	IfMatch ID `json:"if_match,omitzero"`
	// Folder removes what MakeFolder made. The folder still exists while a file is in it.
	Folder bool `json:"folder,omitempty"`
	// Keep puts the file in the trash in any space, under a marker that is Kept.
	Keep bool `json:"keep,omitempty"`
}
