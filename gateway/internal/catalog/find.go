package catalog

import (
	"context"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// A page of a search ends once it has this many entries, or has read this many pages of the listing.
const (
	enoughFound = 100
	findPages   = 5
)

// Find returns one page of the files and folders below a path whose names contain text, whatever the case.
func (c *Catalog) Find(ctx context.Context, path, text, cursor string) (Page, error) {
	return find(path, text, cursor, func(cursor string) (Page, error) {
		return c.List(ctx, path, ListOptions{Recursive: true, Folders: true, Cursor: cursor})
	})
}

func find(path, text, cursor string, list func(cursor string) (Page, error)) (Page, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Page{}, err
	}
	if err := checkSearchText(text); err != nil {
		return Page{}, err
	}
	s := search{text: caseless(text), depth: len(names)}
	next, err := s.resume(cursor)
	if err != nil {
		return Page{}, err
	}
	for range findPages {
		page, err := list(next)
		if err != nil {
			return Page{}, err
		}
		for _, entry := range page.Entries {
			s.add(entry)
		}
		if page.Next == "" {
			return Page{Entries: s.found}, nil
		}
		next = page.Next
		if len(s.found) >= enoughFound {
			break
		}
	}
	return Page{Entries: s.found, Next: s.cursor(next)}, nil
}

func checkSearchText(text string) error {
	switch {
	case text == "":
		return fault.New(fault.Invalid, "give some text to look for")
	case strings.Contains(text, "/"):
		return fault.New(fault.Invalid, "no name holds a slash; look for a part of one name")
	case len(text) > record.MaxName || !utf8.ValidString(text):
		return fault.New(fault.Invalid, "the text to look for must be UTF-8, and at most %d bytes", record.MaxName)
	}
	return nil
}

// anyI makes one letter of the dotted and the dotless i, whose cases depend on the language.
var anyI = strings.NewReplacer("i\u0307", "i", "\u0131", "i")

func caseless(text string) string {
	return norm.NFC.String(anyI.Replace(cases.Fold().String(norm.NFC.String(text))))
}

// search picks from a recursive listing. That names most folders only in the paths of their
// files, and has all that is in one folder together.
type search struct {
	text string
	// depth is how many names the path that is searched has.
	depth int
	found []Entry
	// lastFolder is the last folder that was found, with a slash at its end.
	lastFolder string
}

func (s *search) add(entry Entry) {
	names := strings.Split(entry.Path, "/")[1:]
	for depth := s.depth + 1; depth <= len(names); depth++ {
		if !strings.Contains(caseless(names[depth-1]), s.text) {
			continue
		}
		if depth == len(names) && entry.Type == TypeFile {
			s.found = append(s.found, entry)
			return
		}
		folder := record.JoinPath(names[:depth])
		if !strings.HasPrefix(s.lastFolder, folder+"/") {
			s.found = append(s.found, folderEntry(folder))
			s.lastFolder = folder + "/"
		}
	}
}

// cursor joins lastFolder to the listing's cursor, so that the next page does not find it again.
func (s *search) cursor(listing string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(s.lastFolder)) + "~" + listing
}

func (s *search) resume(cursor string) (listing string, err error) {
	if cursor == "" {
		return "", nil
	}
	encoded, listing, _ := strings.Cut(cursor, "~")
	folder, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil || listing == "" {
		return "", fault.New(fault.Invalid, "%.80q is not a cursor of a search", cursor)
	}
	s.lastFolder = string(folder)
	return listing, nil
}
