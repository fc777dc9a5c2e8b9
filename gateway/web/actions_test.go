package web

import (
	"os"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/record"
)

func TestEveryActionHasOneLabelAndIsDocumented(t *testing.T) {
	labels, err := os.ReadFile("static/js/audit/entries.js")
	if err != nil {
		t.Fatal(err)
	}
	manual, err := os.ReadFile("../../docs/auditing.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, action := range record.Actions() {
		if n := strings.Count(string(labels), `"`+string(action)+`": [`); n != 1 {
			t.Errorf("the console has %d labels for %s", n, action)
		}
		if !strings.Contains(string(manual), "`"+string(action)+"`") {
			t.Errorf("docs/auditing.md does not have %s", action)
		}
	}
}
