package harness

import (
	"io/fs"
	"os/exec"
	"path/filepath"
	"strings"
)

// ModuleRoot returns the folder that holds go.mod.
func ModuleRoot() (string, error) {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	return filepath.Dir(strings.TrimSpace(string(goMod))), err
}

// dependOnCommandSource lists the folders under cmd. No test imports the command, so
// `go test` would otherwise repeat a cached result after the command has changed.
func dependOnCommandSource() error {
	root, err := ModuleRoot()
	if err != nil {
		return err
	}
	return filepath.WalkDir(filepath.Join(root, "cmd"), func(_ string, _ fs.DirEntry, err error) error { return err })
}
