package gateway

import (
	"context"
	"io"

	"github.com/decstore/decstore/internal/audit"
)

// Receipt says that a member stored a document in a block, and lets any member who
// has the document check that. It discloses that one version's data key, so keep it
// as secret as the document. Decoding it from JSON refuses a missing or unknown field.
type Receipt = audit.Receipt

// ReadReceipt reads a receipt's JSON, saved as UTF-8 or UTF-16. What is not a receipt is ErrInvalid.
func ReadReceipt(r io.Reader) (Receipt, error) { return audit.ReadReceipt(r) }

// Verification is the outcome of Verify.
type Verification struct {
	// Valid says that the ledger bears out every field of the receipt for this very document.
	Valid bool `json:"valid"`
	// Differences says otherwise what does not match.
	Differences []string `json:"differences"`
}

// Receipt returns a receipt for a version of the file at path; 0 is the latest. It
// needs the right to read, and downloads nothing.
func (c *Client) Receipt(ctx context.Context, path string, version int) (Receipt, error) {
	return c.receipts.Make(ctx, path, version)
}

// Verify checks every field of a receipt against the ledger of the member's own
// organisation, then seals the document again and compares the result. It needs no
// grant and no node, and works after the file has been renamed or removed. A mismatch
// is in the result; an error means that the check could not be made.
func (c *Client) Verify(ctx context.Context, document io.Reader, r Receipt) (Verification, error) {
	differences, err := c.receipts.Verify(ctx, document, r)
	if err != nil {
		return Verification{}, err
	}
	return Verification{Valid: len(differences) == 0, Differences: append([]string{}, differences...)}, nil
}
