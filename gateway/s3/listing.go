package s3

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/sorted"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// maxPage is the most keys, versions, uploads or parts in one answer.
	maxPage = 1000
	// parallelLookups is how many folders or histories one listing reads at a time.
	parallelLookups = 16

	listParams = " prefix delimiter encoding-type "

	// invocationHeader is how the AWS SDKs mark all the attempts at one call.
	invocationHeader = "Amz-Sdk-Invocation-Id"
)

// selection is the parameters that all listings of a bucket share.
type selection struct {
	prefix, delimiter string
	encoding          string // "url" or empty
	limit             int
}

func (r *request) selection(limitName string) (s selection, err error) {
	s = selection{prefix: r.query.Get("prefix"), delimiter: r.query.Get("delimiter"), encoding: r.query.Get("encoding-type")}
	if s.encoding != "" && s.encoding != "url" {
		return s, s3err.InvalidArgument.New("encoding-type can only be url")
	}
	if !utf8.ValidString(s.prefix) || !utf8.ValidString(s.delimiter) {
		return s, s3err.InvalidArgument.New("the prefix and the delimiter must be UTF-8")
	}
	s.limit, err = parseCount(limitName, r.query.Get(limitName), maxPage)
	s.limit = min(s.limit, maxPage)
	return s, err
}

func parseCount(name, text string, absent int) (int, error) {
	if text == "" {
		return absent, nil
	}
	count, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, s3err.InvalidArgument.New("%s must be a number from 0 to 2147483647", name)
	}
	return int(count), nil
}

// keyText is a key, or a part of one, in XML. encoding/xml would quietly replace the
// characters that XML 1.0 lacks, and so name another key. S3 gives them by number.
type keyText struct {
	XML string `xml:",innerxml"`
}

// asInPath turns the escapes of a query into those that S3 uses.
var asInPath = strings.NewReplacer("+", "%20", "%2F", "/")

func (s selection) text(key string) keyText {
	if s.encoding == "url" {
		return keyText{asInPath.Replace(url.QueryEscape(key))}
	}
	var text strings.Builder
	for _, c := range key {
		if c < ' ' || c == '<' || c == '>' || c == '&' {
			fmt.Fprintf(&text, "&#x%x;", c)
		} else {
			text.WriteRune(c)
		}
	}
	return keyText{text.String()}
}

// optional leaves out an element that would be empty.
func (s selection) optional(key string) *keyText {
	if key == "" {
		return nil
	}
	return new(s.text(key))
}

type commonPrefix struct{ Prefix keyText }

// folders implements sorted.Source for a bucket.
type folders struct {
	bucket bucket
	trash  bool
}

// namesOf returns the path of a key, and false if nothing can have that key.
func (b bucket) namesOf(key string) ([]string, bool) {
	names := []string{b.Name}
	if key == "" {
		return names, true
	}
	for segment := range strings.SplitSeq(strings.TrimSuffix(key, "/"), "/") {
		name, err := record.CleanName(objectkey.Name(segment))
		if err != nil {
			return nil, false
		}
		names = append(names, name)
	}
	return names, record.CheckExtent(names) == nil
}

// checkListing is for an empty answer, which a member who can list nothing of the bucket must not get.
func (b bucket) checkListing(ctx context.Context) error {
	_, err := b.engines.Catalog.List(ctx, b.root(), catalog.ListOptions{Limit: 1})
	return err
}

func (f folders) Names(ctx context.Context, folder, cursor string) (sorted.Names, error) {
	path, possible := f.bucket.namesOf(folder)
	if !possible {
		return sorted.Names{}, f.bucket.checkListing(ctx)
	}
	page, err := f.bucket.engines.Catalog.Names(ctx, path, f.trash, cursor)
	if fault.Is(err, fault.Denied) && folder != "" && cursor == "" {
		// To a member who holds other folders of the bucket, this one is not there.
		return sorted.Names{}, f.bucket.checkListing(ctx)
	}
	for i, name := range page.Names {
		bare := strings.TrimSuffix(name, "/")
		if segment := objectkey.Segment(bare); segment != bare {
			page.Names[i] = segment + name[len(bare):]
		}
	}
	return sorted.Names(page), err
}

func (f folders) Check(ctx context.Context, folder string) error {
	path, _ := f.bucket.namesOf(folder) // It has been listed.
	return f.bucket.engines.Catalog.CheckListable(ctx, path)
}

// listed is a common prefix or a key. A key's info is zero if it has no object now.
type listed struct {
	sorted.Item
	names []string
	info  gateway.Info
}

// keyReader reads a bucket's keys in order, a page at a time.
type keyReader struct {
	lister *sorted.Lister
	source folders
	query  sorted.Query
	page   sorted.Page // the latest
}

// keysAfter starts after a key. If it continues, that may be where an answer ended.
func (r *request) keysAfter(s selection, after string, continues, trash bool) *keyReader {
	return &keyReader{
		lister: r.server.lister, source: folders{bucket: r.bucket, trash: trash}, page: sorted.Page{More: true},
		query: sorted.Query{
			Source: fmt.Sprint(r.bucket.ID, trash, r.client.Member()),
			Prefix: s.prefix, Delimiter: s.delimiter, After: after, Continues: continues,
			Call: r.http.Header.Get(invocationHeader),
		},
	}
}

func (k *keyReader) hasMore() bool { return k.page.More }

func (k *keyReader) next(ctx context.Context, limit int) (items []listed, err error) {
	k.query.Limit = limit
	k.page, err = k.lister.Page(ctx, k.source, k.query)
	if errors.Is(err, sorted.ErrTooMany) {
		return nil, s3err.InvalidRequest.New("%v; divide it, or list it with `decstore ls`", err)
	}
	if err != nil {
		return nil, err
	}
	if k.page.More {
		k.endAt(k.page.Items[len(k.page.Items)-1].Key)
	}
	return k.source.bucket.describe(ctx, k.page.Items)
}

// endAt makes the next page start after a key, in this request or in a later one.
func (k *keyReader) endAt(key string) {
	k.page.EndAt(key)
	k.query.After = key
	k.query.Continues = true
}

func (b bucket) describe(ctx context.Context, items []sorted.Item) ([]listed, error) {
	all := make([]listed, len(items))
	var files, made []*listed
	var paths [][]string
	for i, item := range items {
		all[i].Item = item
		if item.Group {
			continue
		}
		all[i].names, _ = b.namesOf(item.Key) // It came from a path.
		if isFolderKey(item.Key) {
			made = append(made, &all[i])
		} else {
			files = append(files, &all[i])
			paths = append(paths, all[i].names)
		}
	}
	entries, err := b.engines.Catalog.Latest(ctx, paths)
	if err != nil {
		return nil, err
	}
	for i, entry := range entries {
		files[i].info = gateway.Info(entry)
	}
	return all, b.describeFolders(ctx, made)
}

func (b bucket) describeFolders(ctx context.Context, folders []*listed) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelLookups)
	for _, folder := range folders {
		group.Go(func() error {
			entry, err := b.engines.Documents.Folder(ctx, record.JoinPath(folder.names))
			if fault.Is(err, fault.NotFound) {
				return nil
			}
			folder.info = gateway.Info(entry)
			return err
		})
	}
	return group.Wait()
}
