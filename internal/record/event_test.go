package record

import (
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestActionsListsEveryConstant(t *testing.T) {
	source, err := os.ReadFile("event.go")
	if err != nil {
		t.Fatal(err)
	}
	var declared []Action
	for _, match := range regexp.MustCompile(`Action = "(.*)"`).FindAllSubmatch(source, -1) {
		declared = append(declared, Action(match[1]))
	}
	slices.Sort(declared)
	if listed := slices.Sorted(slices.Values(Actions())); !slices.Equal(listed, declared) {
		t.Errorf("Actions gives\n%q\nand the constants are\n%q", listed, declared)
	}
}
