package s3

import (
	"context"
	"encoding/xml"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

type versionList struct {
	XMLName             xml.Name `xml:"ListVersionsResult"`
	Name                string
	Prefix              keyText
	Delimiter           *keyText
	MaxKeys             int
	EncodingType        string `xml:",omitempty"`
	IsTruncated         bool
	KeyMarker           keyText
	VersionIDMarker     string `xml:"VersionIdMarker"`
	NextKeyMarker       *keyText
	NextVersionIDMarker string `xml:"NextVersionIdMarker,omitempty"`
	Entries             []any  // listedVersion and listedMarker, in one order
	CommonPrefixes      []commonPrefix
}

type listedVersion struct {
	XMLName xml.Name `xml:"Version"`
	listedObject
	VersionID string `xml:"VersionId"`
	IsLatest  bool
}

type listedMarker struct {
	XMLName      xml.Name `xml:"DeleteMarker"`
	Key          keyText
	VersionID    string `xml:"VersionId"`
	IsLatest     bool
	LastModified string
	Owner        owner
}

// versionPage is an answer that is being filled.
type versionPage struct {
	versionList
	selection       selection
	lastKey, lastID string
}

func listObjectVersions(r *request) error {
	s, err := r.selection("max-keys")
	if err != nil {
		return err
	}
	key := r.query.Get("key-marker")
	id := r.query.Get("version-id-marker")
	p := &versionPage{selection: s, versionList: versionList{
		Name: r.bucket.Name, Prefix: s.text(s.prefix), Delimiter: s.optional(s.delimiter), MaxKeys: s.limit, EncodingType: s.encoding,
		KeyMarker: s.text(key), VersionIDMarker: id,
	}}
	if s.limit == 0 {
		err = r.bucket.checkListing(r.ctx)
	} else {
		err = r.fillVersions(p, key, id)
	}
	if err != nil {
		return err
	}
	if p.IsTruncated {
		p.NextKeyMarker = new(s.text(p.lastKey))
		p.NextVersionIDMarker = p.lastID
	}
	return r.reply(p.versionList)
}

func (r *request) fillVersions(p *versionPage, key, id string) error {
	if id != "" {
		if err := r.addRestOfKey(p, key, id); err != nil {
			return err
		}
	}
	keys := r.keysAfter(p.selection, key, true, r.bucket.mayHaveMarkers())
	for keys.hasMore() && !p.IsTruncated {
		items, err := keys.next(r.ctx, p.room()+1)
		if err != nil {
			return err
		}
		if err := r.addKeys(p, items); err != nil {
			return err
		}
		if p.IsTruncated {
			keys.endAt(p.lastKey)
		}
	}
	return nil
}

// addRestOfKey adds the versions that follow the one at which the page before ended.
func (r *request) addRestOfKey(p *versionPage, key, id string) error {
	if key == "" {
		return s3err.InvalidArgument.New("version-id-marker needs a key-marker")
	}
	if err := checkVersionID(id); err != nil {
		return err
	}
	names, possible := r.bucket.namesOf(key)
	if !possible || isFolderKey(key) || !strings.HasPrefix(key, p.selection.prefix) {
		return nil
	}
	versions, err := r.bucket.reachableVersions(r.ctx, names)
	if err != nil {
		return err
	}
	p.addVersions(key, versions, indexAfter(versions, id))
	return nil
}

// indexAfter returns where a listing goes on after a version. Clients delete what they have
// listed, so it may be gone. If its id does not tell its place, nothing is left out.
func indexAfter(versions []version, id string) int {
	if at := slices.IndexFunc(versions, func(v version) bool { return v.id == id }); at >= 0 {
		return at + 1
	}
	gone, numbered := parseVersionID("", id)
	if !numbered {
		return 0
	}
	for i, v := range slices.Backward(versions) {
		// A marker has the number of the version after it, and 0 if it is the newest.
		if v.info.Version == 0 || v.info.Version > gone.Version {
			return i + 1
		}
	}
	return 0
}

// reachableVersions has none for a file that the member may not list.
func (b bucket) reachableVersions(ctx context.Context, names []string) ([]version, error) {
	versions, err := b.versionsOf(ctx, record.JoinPath(names))
	if fault.Is(err, fault.Denied) {
		return nil, nil
	}
	return versions, err
}

func (r *request) addKeys(p *versionPage, items []listed) error {
	for some := range slices.Chunk(items, parallelLookups) {
		histories, err := r.bucket.historiesOf(r.ctx, some)
		if err != nil {
			return err
		}
		for i, item := range some {
			if item.Group && p.takes(item.Key, "") {
				p.CommonPrefixes = append(p.CommonPrefixes, commonPrefix{p.selection.text(item.Key)})
			}
			p.addVersions(item.Key, histories[i], 0)
		}
		if p.IsTruncated {
			break
		}
	}
	return nil
}

// historiesOf asks the ledger only about the keys that may have more than their latest version.
func (b bucket) historiesOf(ctx context.Context, items []listed) ([][]version, error) {
	histories := make([][]version, len(items))
	group, ctx := errgroup.WithContext(ctx)
	for i, item := range items {
		exists := item.info.Path != ""
		switch {
		case item.Group:
		case exists && (!b.versioned() || item.info.Version <= 1):
			histories[i] = []version{{id: b.versionID(item.info), info: item.info}}
		case !isFolderKey(item.Key):
			group.Go(func() (err error) {
				histories[i], err = b.reachableVersions(ctx, item.names)
				return err
			})
		}
	}
	return histories, group.Wait()
}

func (p *versionPage) room() int { return p.MaxKeys - len(p.Entries) - len(p.CommonPrefixes) }

// takes reports whether one more entry fits, and notes either its place or that the page is cut.
func (p *versionPage) takes(key, id string) bool {
	if p.room() == 0 {
		p.IsTruncated = true
		return false
	}
	p.lastKey = key
	p.lastID = id
	return true
}

func (p *versionPage) addVersions(key string, versions []version, from int) {
	for i := from; i < len(versions) && p.takes(key, versions[i].id); i++ {
		v := versions[i]
		if v.marker {
			p.Entries = append(p.Entries, listedMarker{
				Key: p.selection.text(key), VersionID: v.id, IsLatest: i == 0, LastModified: timestamp(v.info.Modified), Owner: ownerOf(v.info.Writer),
			})
		} else {
			p.Entries = append(p.Entries, listedVersion{listedObject: p.selection.object(key, v.info, true), VersionID: v.id, IsLatest: i == 0})
		}
	}
}
