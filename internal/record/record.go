// Package record defines what the ledger stores and what its functions take and
// return. The chaincode, the nodes and the client share these types and nothing else
// about one another.
package record

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"

	"github.com/decstore/decstore/internal/codec"
)

// ID names a segment, a file, a version or an upload.
type ID [16]byte

// Hash is a SHA-256 value.
type Hash [32]byte

// NewID returns a random id.
func NewID() (id ID) {
	rand.Read(id[:])
	return id
}

// DeriveID returns the id that an encoding hashes to.
func DeriveID(b codec.Buffer) ID {
	sum := b.Sum()
	return ID(sum[:len(ID{})])
}

func (id ID) String() string  { return hex.EncodeToString(id[:]) }
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText writes hexadecimal.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// MarshalText writes hexadecimal.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText reads hexadecimal.
func (id *ID) UnmarshalText(text []byte) error { return fromHex(id[:], text) }

// UnmarshalText reads hexadecimal.
func (h *Hash) UnmarshalText(text []byte) error { return fromHex(h[:], text) }

func fromHex(into, text []byte) error {
	if len(text) != 2*len(into) {
		return fmt.Errorf("expected %d hexadecimal digits, got %d", 2*len(into), len(text))
	}
	_, err := hex.Decode(into, text)
	return err
}

// Page asks for the part of a table that follows a cursor.
type Page struct {
	After string `json:"after,omitempty"`
}

// Rows is one page of a table. Next is the cursor of the following page, and is
// empty on the last.
type Rows[T any] struct {
	Rows []T    `json:"rows"`
	Next string `json:"next,omitempty"`
}

// Collect reads every page of a table.
func Collect[T any](page func(after string) (Rows[T], error)) ([]T, error) {
	var all []T
	for after := ""; ; {
		rows, err := page(after)
		if err != nil {
			return nil, err
		}
		all = append(all, rows.Rows...)
		if after = rows.Next; after == "" {
			return all, nil
		}
	}
}

// Named asks about one member, role or node.
type Named struct {
	Name string `json:"name"`
}
