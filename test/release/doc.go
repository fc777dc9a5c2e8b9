// Package release tests the two promises to users of the last release: programs
// written against it keep working, and all that it stored still opens.
//
// commit.txt names the release. The tests build it from the repository's history and
// learn what it offers from its own source and program, so there is no list to keep
// up to date. In a copy without that history they are skipped.
package release
