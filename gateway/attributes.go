package gateway

import (
	"io"
	"io/fs"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/localtree"
)

// Attributes is what a writer says about a version: Modified (a time.Time), Executable,
// ContentType, and the maps Metadata, Tags and Checksums. Together they may take about
// 16 KiB. They are encrypted like the contents, and nothing checks that they are true.
type Attributes = catalog.Attributes

// Retention keeps a version from being purged until the later of its dates: Compliance,
// which can only be extended, and Governance, which yields to a manager. Starting says
// that the space's period is about to be given its date.
type Retention = catalog.Retention

// AttributesOf returns the modification time and the executable bit of a local file.
func AttributesOf(info fs.FileInfo) *Attributes { return localtree.AttributesOf(info) }

// SaveWith is SaveAs for a file that gets the modification time and the executable bit
// of attributes, unless that is nil.
func SaveWith(name string, attributes *Attributes, write func(io.Writer) error) error {
	return localtree.SaveAs(name, attributes, write)
}
