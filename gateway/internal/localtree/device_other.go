//go:build !unix

package localtree

import "io/fs"

func deviceOf(fs.FileInfo) uint64 { return 0 }
