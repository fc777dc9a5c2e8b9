//go:build unix

package release

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/test/harness"
)

const module = "github.com/decstore/decstore/"

// packagesOf returns the types of the packages that make up a build's program, by
// their paths in the module.
func packagesOf(t *testing.T, b build) map[string]*types.Package {
	t.Helper()
	list := exec.CommandContext(t.Context(), "go", "list", "-buildvcs=false", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", "./cmd/decstore")
	list.Dir = b.source
	list.Stderr = os.Stderr
	exportFiles := map[string]string{}
	for line := range strings.Lines(string(harness.Must(list.Output())(t))) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exportFiles[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exportFiles[path])
	})
	packages := map[string]*types.Package{}
	for path := range exportFiles {
		if inModule, ok := strings.CutPrefix(path, module); ok {
			packages[inModule] = harness.Must(compiled.Import(path))(t)
		}
	}
	return packages
}

// exportedTypes returns the types that a program outside the module can name.
func exportedTypes(packages map[string]*types.Package) map[string]types.Type {
	exported := map[string]types.Type{}
	for path, pkg := range packages {
		isInternal := slices.Contains(strings.Split(path, "/"), "internal")
		if isInternal || pkg.Name() == "main" {
			continue
		}
		for _, name := range pkg.Scope().Names() {
			object, isType := pkg.Scope().Lookup(name).(*types.TypeName)
			if isType && object.Exported() {
				exported[path+"."+name] = types.Unalias(object.Type())
			}
		}
	}
	return exported
}
