package catalog

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

// oneAPage lists the paths, each on a page of its own. One that ends in a slash is a folder.
func oneAPage(paths ...string) func(cursor string) (Page, error) {
	return func(cursor string) (Page, error) {
		i, _ := strconv.Atoi(cursor)
		page := Page{Entries: []Entry{{Path: paths[i], Type: TypeFile}}}
		if folder, ok := strings.CutSuffix(paths[i], "/"); ok {
			page.Entries[0] = folderEntry(folder)
		}
		if i+1 < len(paths) {
			page.Next = strconv.Itoa(i + 1)
		}
		return page, nil
	}
}

func TestFindGivesEachMatchOnce(t *testing.T) {
	list := oneAPage("/deals/", "/deals/a", "/deals/x/Deal.pdf", "/deals/Old deals/1", "/deals/Old deals/dealer/2", "/deals/Old deals/dealer/3",
		"/deals/Old deals/4", "/deals/empty DEAL/", "/deals/Straße", "/deals/ДОГОВОР", "/deals/İstanbul", "/deals/café")
	for text, want := range map[string][]string{
		"dEAL":       {"file /deals/x/Deal.pdf", "folder /deals/Old deals", "folder /deals/Old deals/dealer", "folder /deals/empty DEAL"},
		"STRASSE":    {"file /deals/Straße"},
		"договор":    {"file /deals/ДОГОВОР"},
		"istanbul":   {"file /deals/İstanbul"},
		"CAFE\u0301": {"file /deals/café"},
		"*":          nil,
	} {
		var got []string
		pages := 0
		for cursor := ""; pages == 0 || cursor != ""; pages++ {
			page, err := find("/deals/", text, cursor, list)
			if err != nil {
				t.Fatal(err)
			}
			for _, entry := range page.Entries {
				got = append(got, entry.Type+" "+entry.Path)
			}
			cursor = page.Next
		}
		if !slices.Equal(got, want) || pages != 3 {
			t.Errorf("%q finds %q in %d pages", text, got, pages)
		}
	}
}

func TestFindRefusesBadInput(t *testing.T) {
	for _, bad := range [][3]string{{"deals", "a"}, {"/deals", ""}, {"/deals", "a/b"}, {"/deals", "\xff"}, {"/deals", "a", "nonsense"}} {
		if _, err := find(bad[0], bad[1], bad[2], oneAPage("/deals/a")); !fault.Is(err, fault.Invalid) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}
