package s3

import (
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3/internal/lifecycle"
)

func TestAVersionAgesFromWhenItWasReplaced(t *testing.T) {
	now := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	event := func(id string, daysAgo int) version {
		return version{id: id, marker: id == "marker", info: gateway.Info{Path: "/bucket/key", Modified: now.AddDate(0, 0, -daysAgo)}}
	}
	history := []version{event("latest", 1), event("c", 50), event("marker", 60), event("b", 70), event("a", 80)}
	for rule, want := range map[lifecycle.Noncurrent][]string{
		{Days: 10}:           {"b", "a"},
		{Days: 65}:           {"a"},
		{Days: 10, Newer: 2}: {"a"},
		{Days: 75}:           nil,
	} {
		var due []string
		for _, v := range dueVersions(lifecycle.Configuration{Rules: []lifecycle.Rule{{Status: enabled, Noncurrent: &rule}}}, history, now) {
			due = append(due, v.id)
		}
		if !slices.Equal(due, want) {
			t.Errorf("%+v purges %q", rule, due)
		}
	}
}
