package main

import (
	"runtime/debug"
	"strings"
)

// version is set when a release is built.
var version string

// versionOf returns the release's version, or else the one that Go recorded: a module's
// for `go install MODULE@VERSION`, and the tag or commit for a build in a checkout.
func versionOf(release string, build *debug.BuildInfo) string {
	if release != "" {
		return release
	}
	if build == nil || !strings.HasPrefix(build.Main.Version, "v") {
		return "development"
	}
	return strings.TrimPrefix(build.Main.Version, "v")
}
