//go:build unix

package rest

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func unpack(t *testing.T, data []byte) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, f := range harness.Must(zip.NewReader(bytes.NewReader(data), int64(len(data))))(t).File {
		files[f.Name] = string(harness.Must(io.ReadAll(harness.Must(f.Open())(t)))(t))
	}
	return files
}

func testArchive(t *testing.T, n *harness.Net) {
	c, guest := as(t, n, "user1@org1"), as(t, n, "user1@org3")
	c.do(201, "POST /v1/spaces", `{"name": "zipped"}`)
	for _, name := range []string{"Договор.pdf", "sub/terms", `..\evil`} {
		c.do(201, "PUT /v1/files/zipped/deal/"+escape(name), name)
	}
	c.do(204, "PUT /v1/folders/zipped/deal/empty", "")

	whole := c.do(200, "GET /v1/archive/zipped/deal/", "").has("Content-Type", "application/zip").
		has("Content-Disposition", `attachment; filename="deal.zip"; filename*=UTF-8''deal.zip`)
	want := map[string]string{"deal/": "", "deal/Договор.pdf": "Договор.pdf", "deal/sub/terms": "sub/terms", "deal/.._evil": `..\evil`, "deal/empty/": ""}
	if got := unpack(t, whole.body); !maps.Equal(got, want) {
		t.Errorf("the folder has %q", got)
	}
	want = map[string]string{"deal/": "", "deal/sub/terms": "sub/terms", "deal/empty/": ""}
	if got := unpack(t, c.do(200, "GET /v1/archive/zipped/deal?name=sub&name=empty", "").body); !maps.Equal(got, want) {
		t.Errorf("the selection has %q", got)
	}
	c.do(200, "GET /v1/archive/zipped/deal?name=sub&dry_run=true", "").is(`{"files":1,"bytes":9}`)
	c.do(404, "GET /v1/archive/zipped/deal?name=sub&name=absent", "")
	c.do(409, "GET /v1/archive/zipped/deal/sub/terms", "")

	guest.do(403, "GET /v1/archive/zipped/deal", "")
	c.do(200, "POST /v1/grants/zipped/deal/sub", `{"who": "user1@org3", "right": "read"}`)
	guest.do(200, "GET /v1/archive/zipped/deal?dry_run=true", "").is(`{"files":1,"bytes":9}`)
	c.do(200, "POST /v1/grants/zipped/deal", `{"who": "user1@org3", "right": "list"}`)
	harness.Eventually(t, func() error {
		if a := guest.try("GET /v1/archive/zipped/deal", ""); a.status != 403 {
			return fmt.Errorf("files that are only listed give %d", a.status)
		}
		return nil
	})

	t.Run("a file goes midway", func(t *testing.T) {
		c := as(t, n, "user1@org1")
		// The first is more than the connection holds, and the second is not fetched ahead.
		harness.Files{"/zipped/cut/a": 24 << 20, "/zipped/cut/b": 1 << 20}.Put(t, n.As("user1@org1"))
		response, err := c.http.Do(c.request("GET /v1/archive/zipped/cut", nil))
		harness.Check(t, err)
		defer response.Body.Close()
		c.do(200, "DELETE /v1/files/zipped/cut/b", "")
		data, err := io.ReadAll(response.Body)
		if _, unzipErr := zip.NewReader(bytes.NewReader(data), int64(len(data))); err == nil || unzipErr == nil {
			t.Errorf("the download gives %v, and unpacking %v", err, unzipErr)
		}
		if !bytes.Contains(data[len(data)-32:], []byte("cut/b")) {
			t.Error("the stream does not end in the header of the file that failed")
		}
	})
}

func testFind(t *testing.T, n *harness.Net) {
	c := as(t, n, "user1@org1")
	for _, name := range []string{"Leases/a", "Leases/b", "deep/er/LEASE.pdf", "other"} {
		c.do(201, "PUT /v1/files/user1-org1/searched/"+name, "x")
	}
	var got []string
	for _, entry := range decode[gateway.Page](c.do(200, "GET /v1/find/user1-org1/searched?text=lease", "")).Entries {
		got = append(got, entry.Type+" "+strings.TrimPrefix(entry.Path, "/user1-org1/searched/"))
	}
	slices.Sort(got)
	if !slices.Equal(got, []string{"file deep/er/LEASE.pdf", "folder Leases"}) {
		t.Errorf("found %q", got)
	}
	c.do(200, "GET /v1/find/user1-org1/searched?text=nothing", "").is(`{"entries":[]}`)
	c.do(400, "GET /v1/find/user1-org1/searched", "")
	c.do(404, "GET /v1/find/user1-org1/absent?text=a", "")
	as(t, n, "user2@org3").do(403, "GET /v1/find/user1-org1/searched?text=lease", "")
}

// BenchmarkLargeArchives passes each limit of the first ZIP format, has unzip check every file,
// and fails if the gateway's peak memory is over the cap. It needs 20 GB of disk.
func BenchmarkLargeArchives(b *testing.B) {
	if _, err := exec.LookPath("unzip"); err != nil {
		b.Skip("unzip is not installed")
	}
	for name, sizes := range map[string][]int64{"5GiB": {5 << 30, 100}, "70000files": slices.Repeat([]int64{1000}, 70_000)} {
		b.Run(name, func(b *testing.B) {
			n := harness.Start(b, network.Options{DiskSize: 256 << 20})
			fillFolder(b, n.As("user1@org1"), "/user1-org1/large", sizes)
			c := as(b, n, "user1@org1")
			saved := filepath.Join(b.TempDir(), "large.zip")
			for b.Loop() {
				response, err := c.http.Do(c.request("GET /v1/archive/user1-org1/large", nil))
				harness.Check(b, err)
				f := harness.Must(os.Create(saved))(b)
				b.SetBytes(harness.Must(io.Copy(f, response.Body))(b))
				harness.Check(b, f.Close())
				harness.Check(b, response.Body.Close())
			}
			checkPeakMemory(b, n)
			unzip := exec.Command("unzip", "-t", saved)
			unzip.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
			report, err := unzip.CombinedOutput()
			if sound := bytes.Count(report, []byte("testing: large/папка")); err != nil || sound != len(sizes) {
				b.Errorf("unzip finds %d files of %d, %v: %.500s", sound, len(sizes), err, report)
			}
		})
	}
}

func fillFolder(b *testing.B, c *gateway.Client, folder string, sizes []int64) {
	var puts errgroup.Group
	puts.SetLimit(256)
	for i, size := range sizes {
		puts.Go(func() error {
			path := fmt.Sprintf("%s/папка %d/договор %d.pdf", folder, i/1000, i)
			_, err := c.Put(b.Context(), path, io.LimitReader(rand.NewChaCha8([32]byte{byte(i)}), size), gateway.PutOptions{Size: size})
			return err
		})
	}
	harness.Check(b, puts.Wait())
}
