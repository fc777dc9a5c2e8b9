package main

import (
	"runtime/debug"
	"testing"
)

func TestTheProgramKnowsItsVersion(t *testing.T) {
	for _, c := range []struct{ release, module, want string }{
		{"1.2.0", "v0.0.0-20260101000000-0123456789ab", "1.2.0"},
		{"", "v1.2.0", "1.2.0"},
		{"", "(devel)", "development"},
	} {
		if got := versionOf(c.release, &debug.BuildInfo{Main: debug.Module{Version: c.module}}); got != c.want {
			t.Errorf("%+v gives %s", c, got)
		}
	}
}
