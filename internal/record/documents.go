package record

import "time"

// The documents that a space can have. The chaincode reads none of them.
const (
	DocumentCORS      = "cors"
	DocumentLifecycle = "lifecycle"
	DocumentTags      = "tags"
)

// MaxDocument bounds the bytes of a Document's Text.
const MaxDocument = MaxAttributes

// Document is a short text that belongs to a space or a folder. If it has a Key, that is
// wrapped for the path, and the text is sealed under it as a version's attributes are.
type Document struct {
	Versioned
	Text    []byte     `json:"text,omitempty"`
	Key     WrappedKey `json:"key,omitzero"`
	KeyHash Hash       `json:"key_hash,omitzero"`
	// By and Time are filled in by the chaincode.
	By   string    `json:"by,omitempty"`
	Time time.Time `json:"time,omitzero"`
}

// NewestFormat implements Stored.
func (*Document) NewestFormat() int { return 1 }

// DocumentChange replaces one of a space's documents. One with no text is removed.
type DocumentChange struct {
	Access
	Name     string   `json:"name"`
	Document Document `json:"document"`
}

// DocumentQuery asks for one of a space's documents. The answer is empty if it has none.
type DocumentQuery struct {
	Space ID     `json:"space"`
	Name  string `json:"name"`
}

// FolderDescription makes a folder as MakeFolder does, with its attributes.
type FolderDescription struct {
	Access
	Document Document `json:"document"`
}
