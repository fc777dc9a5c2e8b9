package catalog

import (
	"encoding/json"
	"time"
	"unicode/utf8"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Attributes is what a writer says about a version. Its JSON is also the stored form.
type Attributes struct {
	// Modified is when the contents last changed, before they were stored.
	Modified    time.Time         `json:"modified,omitzero"`
	Executable  bool              `json:"executable,omitempty"`
	ContentType string            `json:"content_type,omitempty"`
	Metadata    map[string]string `json:"metadata,omitempty"`
	Tags        map[string]string `json:"tags,omitempty"`
	// Checksums is digests of the contents, by the name of their algorithm.
	Checksums map[string]string `json:"checksums,omitempty"`
}

// Seal returns the blob for the version with this data key, and nil for no attributes.
func (a *Attributes) Seal(key seal.Key) ([]byte, error) {
	if a == nil {
		return nil, nil
	}
	if !a.isUTF8() { // encoding/json would quietly change it
		return nil, fault.New(fault.Invalid, "the attributes hold text that is not UTF-8")
	}
	stored := *a
	stored.Modified = a.Modified.UTC()
	text, err := json.Marshal(stored)
	if err != nil {
		return nil, fault.New(fault.Invalid, "the attributes cannot be stored: %w", err)
	}
	return key.SealAttributes(text)
}

func (a *Attributes) isUTF8() bool {
	for _, pairs := range []map[string]string{a.Metadata, a.Tags, a.Checksums} {
		for name, value := range pairs {
			if !utf8.ValidString(name) || !utf8.ValidString(value) {
				return false
			}
		}
	}
	return utf8.ValidString(a.ContentType)
}

// OpenAttributes returns nil for a blob that is absent or does not open, since the
// contents can be read without it.
func OpenAttributes(key seal.Key, sealed []byte) *Attributes {
	text, err := key.OpenAttributes(sealed)
	if err != nil {
		return nil
	}
	var a Attributes
	if err := json.Unmarshal(text, &a); err != nil {
		return nil
	}
	// A writer can state a zone that parses and cannot be written again, which would
	// fail every listing that holds the file.
	if _, err := a.Modified.MarshalJSON(); err != nil {
		a.Modified = time.Time{}
	}
	return &a
}

// VersionAttributes opens a version's attributes, with the tags that it was given later.
func VersionAttributes(key seal.Key, v *record.Version) *Attributes {
	attributes := OpenAttributes(key, v.Attributes)
	later := OpenAttributes(key, v.Tags)
	if later == nil {
		return attributes
	}
	if attributes == nil {
		attributes = new(Attributes)
	}
	attributes.Tags = later.Tags
	return attributes
}

// attributesAt opens the attributes of a version of the file at t, if the member has its key.
func attributesAt(t access.Target, v *record.Version) *Attributes {
	if v == nil || (v.Attributes == nil && v.Tags == nil) {
		return nil
	}
	key, _, err := t.Unwrap(*v)
	if err != nil {
		return nil
	}
	return VersionAttributes(key, v)
}
