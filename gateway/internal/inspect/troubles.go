package inspect

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// Bounds on what one node may have printed.
const (
	maxTroubles   = 8
	maxNodesWords = 600
)

// printable makes a node's own words safe to show.
func printable(text string) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
	return fmt.Sprintf("%.*s", maxNodesWords, text)
}

// troubles returns what the nodes say is wrong with themselves.
func (s survey) troubles() (problems, warnings []string) {
	for _, row := range s.Nodes {
		own := s.reports[row.ID].Troubles
		for _, t := range own[:min(len(own), maxTroubles)] {
			line := row.ID + ": " + printable(fmt.Sprintf("%s %s: %s", t.Part, t.Cause, t.Detail))
			if t.Cause == nodeapi.CauseFull { // roomProblems says whether that stops writes
				warnings = append(warnings, line)
			} else {
				problems = append(problems, line)
			}
		}
		if why := s.whyNoReport(row); why != "" {
			problems = append(problems, why)
		}
	}
	return problems, warnings
}

// hasRoom reports whether any node of an organisation can take more data.
func (s survey) hasRoom(org string) bool {
	return slices.ContainsFunc(s.Nodes, func(row record.NodeRow) bool {
		return row.Org == org && inService(row.Load) && !row.Load.Full
	})
}

// whyNoReport explains a node that is running and gave no status, or returns "".
func (s survey) whyNoReport(row record.NodeRow) string {
	if _, answered := s.reports[row.ID]; answered {
		return ""
	}
	if err := s.failures[row.ID]; err != nil && !errors.Is(err, nodeapi.ErrNoAnswer) {
		return printable(err.Error())
	}
	for _, report := range s.reports {
		if row.Load.State != record.Retired && !row.Expelled && slices.Contains(report.Uncallable, row.ID) {
			return fmt.Sprintf("%s: %s %s: it calls other nodes, and cannot be called at %s",
				row.ID, nodeapi.PartAddress, nodeapi.CauseUnreachable, printable(row.Address))
		}
	}
	return ""
}
