package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway"
)

func printAttributes(w io.Writer, a *gateway.Attributes) {
	if a == nil {
		return
	}
	if !a.Modified.IsZero() {
		fmt.Fprintf(w, "modified\t%s\n", when(a.Modified))
	}
	if a.Executable {
		fmt.Fprintln(w, "executable\tyes")
	}
	if a.ContentType != "" {
		fmt.Fprintf(w, "content type\t%s\n", show(a.ContentType))
	}
	printPairs(w, "metadata", a.Metadata)
	printPairs(w, "tag", a.Tags)
	printPairs(w, "checksum", a.Checksums)
}

func printPairs(w io.Writer, label string, pairs map[string]string) {
	for _, name := range slices.Sorted(maps.Keys(pairs)) {
		fmt.Fprintf(w, "%s\t%s=%s\n", label, show(name), show(pairs[name]))
	}
}

// keptBy says what keeps a version from being purged, and is empty if nothing does.
func keptBy(info gateway.Info) string {
	var reasons []string
	if info.Held {
		reasons = append(reasons, "legal hold")
	}
	if r := info.Retention; r != nil {
		if !r.Compliance.IsZero() {
			reasons = append(reasons, "compliance until "+when(r.Compliance))
		}
		if !r.Governance.IsZero() {
			reasons = append(reasons, "governance until "+when(r.Governance))
		}
		if r.Starting {
			reasons = append(reasons, "the space's retention period")
		}
	}
	return strings.Join(reasons, ", ")
}
