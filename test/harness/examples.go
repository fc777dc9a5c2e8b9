package harness

import (
	"context"
	"log"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/decstore/decstore/network"
)

// Examples is a network for Example functions, which have no testing.T. The zero
// value is ready, and starts nothing until Dir is called.
type Examples struct {
	once sync.Once
	t    standIn
	dir  string
}

// Dir returns the folder of the running network.
func (e *Examples) Dir() string {
	e.once.Do(func() { e.dir = Start(&e.t, network.Options{Nodes: 3}).Dir() })
	return e.dir
}

// Main runs a package's tests and examples, and stops the network. Call it from TestMain.
func (e *Examples) Main(m *testing.M) {
	m.Run()
	for _, cleanup := range slices.Backward(e.t.cleanups) {
		cleanup()
	}
	if built.dir != "" { // only now, since stopping the network runs the program
		_ = os.RemoveAll(built.dir)
	}
}

// standIn is as much of a testing.TB as Start uses. Any failure ends the process.
type standIn struct {
	testing.TB
	cleanups []func()
}

func (*standIn) Helper()                           {}
func (*standIn) Failed() bool                      { return false }
func (*standIn) Context() context.Context          { return context.Background() }
func (*standIn) Fatal(args ...any)                 { log.Fatal(args...) }
func (*standIn) Errorf(format string, args ...any) { log.Fatalf(format, args...) }
func (t *standIn) Cleanup(fn func())               { t.cleanups = append(t.cleanups, fn) }

func (t *standIn) TempDir() string {
	dir := Must(os.MkdirTemp("", "decstore-examples"))(t)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}
