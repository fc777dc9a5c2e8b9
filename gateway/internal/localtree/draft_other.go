//go:build !linux

package localtree

import (
	"io/fs"
	"os"
)

func newDraft(root *os.Root, name string, mode fs.FileMode) (*draft, error) {
	return newHiddenDraft(root, name, mode)
}
