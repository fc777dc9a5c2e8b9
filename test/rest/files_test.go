//go:build unix

package rest

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// send returns the status of a request whose body is a stream, or 0 if there is no answer.
func (c caller) send(line string, body io.Reader, headers ...string) int {
	response, err := c.http.Do(c.request(line, struct{ io.Reader }{body}, headers...))
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	return response.StatusCode
}

func testFiles(t *testing.T, n *harness.Net) {
	c, content := as(t, n, "user1@org1"), string(harness.Content("files", 2<<20+1))
	const file = "/user1-org1/files/a"
	first := c.do(201, "PUT /v1/files"+file, "first")
	if status := c.send("PUT /v1/files"+file, strings.NewReader(content)); status != http.StatusOK {
		t.Fatalf("an upload of unknown length: %d", status)
	}
	c.do(200, "GET /v1/files"+file, "").is(content).has("X-DecStore-Version", "2")
	c.do(200, "HEAD /v1/files"+file, "").is("").has("Content-Length", fmt.Sprint(len(content))).has("Accept-Ranges", "bytes")
	c.do(200, "GET /v1/files"+file+"?version=1", "").is("first").has("ETag", first.header.Get("ETag"))
	c.do(200, "GET /v1/stat"+file, "").says(`"version":2`, `"clusters":[`)
	c.do(200, "GET /v1/versions"+file, "").says(`"version":1`, `"version":2`)
	c.do(200, "POST /v1/move", `{"from": "`+file+`", "to": "/user1-org1/files/b"}`).is(`{"files":1}`)
	c.do(404, "HEAD /v1/files"+file, "")
	c.do(200, "DELETE /v1/files/user1-org1/files/b", "").is(`{"files":1}`)
	c.do(404, "DELETE /v1/files/user1-org1/files/b", "")

	c.do(201, "PUT /v1/files"+file, "")
	c.do(200, "GET /v1/files"+file, "").is("").has("Content-Type", "application/octet-stream")
	c.do(416, "GET /v1/files"+file, "", "Range", "bytes=0-").has("Content-Range", "bytes */0")
}

func testRanges(t *testing.T, n *harness.Net) {
	const size, get = 1_200_000, "GET /v1/files/user1-org1/ranges"
	c, content := as(t, n, "user1@org1"), string(harness.Content("ranges", size))
	etag := c.do(201, "PUT /v1/files/user1-org1/ranges", content).header.Get("ETag")
	for spec, want := range map[string][2]int{
		"0-0": {0, 0}, "100000-1100000": {100000, 1100000}, "1199999-": {size - 1, size - 1}, "-70000": {size - 70000, size - 1}, "5-9999999": {5, size - 1},
	} {
		c.do(206, get, "", "Range", "bytes="+spec).is(content[want[0]:want[1]+1]).has("Content-Range", fmt.Sprintf("bytes %d-%d/%d", want[0], want[1], size))
	}
	for _, spec := range []string{"1200000-", "1300000-1400000", "9-1"} {
		c.do(416, get, "", "Range", "bytes="+spec).has("Content-Range", "bytes */1200000").has("Content-Disposition", "")
	}
	c.do(206, get, "", "Range", "bytes=1-2", "If-Range", etag)
	c.do(200, get, "", "Range", "bytes=1-2", "If-Range", `"another"`).is(content)
}

func testConditions(t *testing.T, n *harness.Net) {
	const file = " /v1/files/user1-org1/conditions"
	c := as(t, n, "user1@org1")
	c.do(412, "PUT"+file, "0", "If-Match", "*")
	old := c.do(201, "PUT"+file, "1", "If-None-Match", "*").header.Get("ETag")
	c.do(412, "PUT"+file, "2", "If-None-Match", "*")
	c.do(200, "PUT"+file, "2", "If-Match", `"other", `+old)
	latest := c.do(200, "PUT"+file, "3", "If-Match", "*").header.Get("ETag")
	for _, method := range []string{"GET", "PUT", "DELETE"} {
		for _, tag := range []string{old, "W/" + latest, `""`, ""} {
			c.do(412, method+file, "", "If-Match", tag)
		}
	}
	c.do(304, "GET"+file, "", "If-None-Match", old+", W/"+latest).has("ETag", latest)
	c.do(200, "GET"+file, "", "If-None-Match", old, "If-Match", latest).is("3")
	for header, value := range map[string]string{"If-Match": old, "If-None-Match": "*", "If-Unmodified-Since": "Sat, 01 Jan 2000 00:00:00 GMT"} {
		for _, route := range []string{"DELETE /v1/trash", "POST /v1/restore", "POST /v1/revert", "DELETE /v1/holds", "PUT /v1/folders"} {
			c.do(400, route+"/user1-org1/conditions", `{"version": 1}`, header, value).says("cannot test If-Match")
		}
	}
	c.do(200, "DELETE"+file, "", "If-Match", latest)
}

func testDates(t *testing.T, n *harness.Net) {
	const file, longAgo = " /v1/files/user1-org1/dates/file", "Sat, 01 Jan 2000 00:00:00 GMT"
	c := as(t, n, "user1@org1")
	first := c.do(201, "PUT"+file, "1", "If-Unmodified-Since", longAgo).header
	date := first.Get("Last-Modified")
	for _, method := range []string{"GET", "HEAD", "PUT", "DELETE"} {
		c.do(412, method+file, "", "If-Unmodified-Since", longAgo)
	}
	c.do(400, "DELETE"+file, "", "If-Unmodified-Since", "2000-01-01").says("If-Unmodified-Since")
	c.do(409, "DELETE /v1/files/user1-org1/dates?recursive", "", "If-Unmodified-Since", longAgo).says("only a file")
	c.do(200, "GET"+file, "", "If-Modified-Since", longAgo).is("1").has("Last-Modified", date)
	c.do(304, "GET"+file, "", "If-Modified-Since", date).has("ETag", first.Get("ETag"))
	c.do(304, "HEAD"+file, "", "If-Modified-Since", date)
	c.do(200, "GET"+file, "", "If-Modified-Since", date, "If-None-Match", `"other"`)

	// The gateway asks for the body once the date has held. Then another version arrives.
	slow := c.begin("PUT"+file, "If-Unmodified-Since: "+date+"\r\nContent-Length: 4\r\nExpect: 100-continue\r\n\r\n")
	expect(t, slow, 100)
	date = c.do(200, "PUT"+file, "2", "If-Unmodified-Since", date).header.Get("Last-Modified")
	harness.Must(io.WriteString(slow, "late"))(t)
	expect(t, slow, 412)
	c.do(200, "GET"+file, "").is("2")
	c.do(200, "DELETE"+file, "", "If-Unmodified-Since", date)
}

func testRacingWriters(t *testing.T, n *harness.Net) {
	const put = "PUT /v1/files/user1-org1/race"
	c := as(t, n, "user1@org1")
	etag := c.do(201, put, "0").header.Get("ETag")
	statuses := make([]int, 4)
	var writers sync.WaitGroup
	for i := range statuses {
		writers.Go(func() { statuses[i] = c.send(put, strings.NewReader("1"), "If-Match", etag) })
	}
	writers.Wait()
	slices.Sort(statuses)
	if !slices.Equal(statuses, []int{200, 412, 412, 412}) {
		t.Errorf("got %v", statuses)
	}
}

func testNames(t *testing.T, n *harness.Net) {
	c := as(t, n, "user1@org1")
	const page = "<!doctype html><script>alert(1)</script>"
	for _, name := range []string{
		"100%", "%41", "%2F", "a+b", "a b ", "#1?x=y;z", "e\u0301te\u0301", "secret", "SECRET", "...", `q"uote`,
		"page.html", "<img src=x>.svg", "=1+1", "a\r\nSet-Cookie: x=y", strings.Repeat("é", 512),
	} {
		info := decode[gateway.Info](c.do(201, "PUT /v1/files/user1-org1/names/"+url.PathEscape(name), page+name))
		stored := norm.NFC.String(name)
		got := c.do(200, "GET /v1/files"+escape(info.Path), "").is(page + name)
		got.has("Content-Type", "application/octet-stream").has("X-Content-Type-Options", "nosniff").has("Set-Cookie", "")
		kind, params, err := mime.ParseMediaType(got.header.Get("Content-Disposition"))
		if err != nil || kind != "attachment" || params["filename"] != strings.ReplaceAll(stored, "\r\n", "__") ||
			info.Path != "/user1-org1/names/"+stored || !strings.HasPrefix(got.header.Get("Content-Security-Policy"), "sandbox;") {
			t.Errorf("%q is stored as %q and served with %q", name, info.Path, got.header)
		}
	}
	c.do(415, "GET /v1/files/user1-org1/names/page.html?preview=true", "").says("download")
	c.do(415, "GET /v1/files/user1-org1/names/"+url.PathEscape("<img src=x>.svg")+"?preview=true", "")
	c.do(201, "PUT /v1/files/user1-org1/names/page.PDF", page)
	c.do(200, "GET /v1/files/user1-org1/names/page.PDF?preview=true", "").is(page).
		has("Content-Type", "application/pdf").has("X-Content-Type-Options", "nosniff").has("Accept-Ranges", "")
	c.do(200, "GET /v1/files/user1-org1/names/", "").says(`\u003cimg src=x\u003e`)
	c.do(400, "PUT /v1/files/user1-org1/names/"+strings.Repeat("n", 1025), "x").says("1024")
}

func testListings(t *testing.T, n *harness.Net) {
	c := as(t, n, "user1@org1")
	files := harness.Spread("/user1-org1/list", 5, 5)
	files["/user1-org1/list/deep/a"], files["/user1-org1/list/deep/b"] = 1, 1
	files.Put(t, n.As("user1@org1"))
	for query, want := range map[string]int{"list?limit=2": 6, "list/?limit=3&recursive=true": 7, "list/deep/a/?limit=1": 1} {
		var paths []string
		for cursor, more := "", true; more; more = cursor != "" {
			page := decode[gateway.Page](c.do(200, "GET /v1/files/user1-org1/"+query+cursor, ""))
			if len(page.Entries) > 3 {
				t.Errorf("%s: a page of %d", query, len(page.Entries))
			}
			for _, entry := range page.Entries {
				paths = append(paths, entry.Path)
			}
			cursor = ""
			if page.Next != "" {
				cursor = "&cursor=" + url.QueryEscape(page.Next)
			}
		}
		slices.Sort(paths)
		if len(paths) != want || len(slices.Compact(paths)) != want {
			t.Errorf("%s lists %q", query, paths)
		}
	}
	c.do(200, "GET /v1/files/", "").says(`{"path":"/user1-org1","type":"folder","size":0}`)
	as(t, n, "admin@org3").do(200, "GET /v1/files/", "").is(`{"entries":[]}`)
	c.do(200, "DELETE /v1/files/user1-org1/list/?recursive=true", "").is(`{"files":7}`)
	c.do(404, "GET /v1/files/user1-org1/list/", "")
}

func TestFailedDownloadAndRestart(t *testing.T) {
	t.Parallel()
	n := harness.Start(t, network.Options{Nodes: 3})
	const path, size = "/user1-org1/large", 32 << 20 // more than the sockets and the look-ahead hold
	harness.Files{path: size}.Put(t, n.As("user1@org1"))
	c := as(t, n, "user1@org1")
	response, err := c.http.Do(c.request("GET /v1/files"+path, nil))
	harness.Check(t, err)
	defer response.Body.Close()
	n.Kill("node1", "node2")
	got, err := io.ReadAll(response.Body)
	if !errors.Is(err, io.ErrUnexpectedEOF) || !slices.Equal(got, harness.Content(path, size)[:len(got)]) {
		t.Errorf("after %d bytes: %v", len(got), err)
	}
	c.do(503, "GET /v1/files"+path, "").has("Content-Disposition", "").has("ETag", "").has("Retry-After", "2")

	n.Kill("gateway")
	n.Resume()
	c.do(206, "GET /v1/files"+path, "", "Range", "bytes=-9").is(string(harness.Content(path, size)[size-9:]))
}
