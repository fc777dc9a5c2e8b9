package record

import "time"

// History is a page of the versions at a path, oldest first and without their parts. They
// are those of its file, or else of its newest one in the trash. It is empty if there is neither.
type History struct {
	Rows[Version]
	Deleted *Deletion `json:"deleted,omitempty"`
	Held    bool      `json:"held,omitempty"`
}

// VersionRef names one version of the file that a History describes.
type VersionRef struct {
	Access
	Version int `json:"version"`
	ID      ID  `json:"id"`
}

// VersionRemoval purges one version.
type VersionRemoval struct {
	VersionRef
	// Override purges in spite of a governance date.
	Override bool `json:"override,omitempty"`
	// ByRule refuses what no lifecycle rule may purge: a current version, or any in a space with a trash.
	ByRule bool `json:"by_rule,omitempty"`
}

// MarkerRemoval removes the delete marker with the given time. Before is the number of the
// version that follows it, or 0 if the file is in the trash under that marker.
type MarkerRemoval struct {
	Access
	Before int       `json:"before,omitempty"`
	Time   time.Time `json:"time"`
}

// Tagging sets Version.Tags.
type Tagging struct {
	VersionRef
	Tags []byte `json:"tags"`
}
