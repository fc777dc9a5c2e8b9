//go:build unix

// Package storing tests storing and fetching files on a whole network.
package storing

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	user = "user1@org1"
	home = "/user1-org1"
	// With the harness's disks of 4 MiB and the xor code:
	stripe  = 128 << 10
	segment = 1 << 20
)

func put(t *testing.T, c *gateway.Client, path, content string) gateway.Info {
	t.Helper()
	return h.Must(c.Put(t.Context(), path, strings.NewReader(content), gateway.PutOptions{}))(t)
}

func read(t *testing.T, c *gateway.Client, path string, version int) string {
	t.Helper()
	var got strings.Builder
	f := h.Must(c.Open(t.Context(), path, version))(t)
	h.Check(t, f.WriteRange(t.Context(), &got, 0, f.Info.Size))
	return got.String()
}

func list(t *testing.T, c *gateway.Client, path string, opts gateway.ListOptions) (paths []string) {
	t.Helper()
	for {
		page := h.Must(c.List(t.Context(), path, opts))(t)
		for _, e := range page.Entries {
			paths = append(paths, e.Path)
		}
		if opts.Cursor = page.Next; page.Next == "" {
			return slices.Sorted(slices.Values(paths))
		}
	}
}

func TestFiles(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{})
	for name, test := range map[string]func(*testing.T, *h.Net, string){
		"sizes": testSizes, "names": testNames, "refusals": testRefusals, "conditions": testConditions,
		"parallel": testParallel, "pages": testPages, "move": testMove, "versions": testManyVersions,
	} {
		t.Run(name, func(t *testing.T) { test(t, n, home+"/"+name) })
	}
	n.Fsck()
}

func testSizes(t *testing.T, n *h.Net, dir string) {
	files := h.Files{}
	for _, size := range []int{1, stripe / 2, stripe, 2 * stripe, segment, 4 * segment, 9 * segment} {
		for _, off := range []int{-1, 0, 1} {
			files[fmt.Sprint(dir, "/", size+off)] = size + off
		}
	}
	files.Put(t, n.As(user)).Verify(t, n.Fresh(user))
}

func testNames(t *testing.T, n *h.Net, dir string) {
	c := n.As(user)
	var want []string
	for _, name := range []string{"100%", "%2F", "a+b", "a b", " a", "#1", "?", "Case", "case", "caf\u00e9", "日本語", "a\nb", "\x1b[2J", `c:\x`, "...", "\U0010ffff", strings.Repeat("n", 1024)} {
		want = append(want, dir+"/"+name)
		put(t, c, dir+"/"+name, name)
	}
	if got := list(t, c, dir, gateway.ListOptions{}); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("listed %q", got)
	}
	for _, path := range want {
		if got := read(t, c, path, 0); dir+"/"+got != path {
			t.Errorf("%q holds %q", path, got)
		}
	}
	if info := put(t, c, dir+"/cafe\u0301", "decomposed"); info.Path != dir+"/caf\u00e9" || info.Version != 2 {
		t.Errorf("a decomposed accent made %+v", info)
	}
	longest := dir + strings.Repeat("/"+strings.Repeat("d", 64), 61)
	longest += "/" + strings.Repeat("f", 4096-len(longest)-1)
	if put(t, c, longest, "deep"); read(t, c, longest, 0) != "deep" {
		t.Error("the longest and deepest path does not read back")
	}
}

func testRefusals(t *testing.T, n *h.Net, dir string) {
	c := n.As(user)
	put(t, c, dir+"/folder/file", "x")
	for path, want := range map[string]error{
		"": gateway.ErrInvalid, "relative": gateway.ErrInvalid, "/": gateway.ErrInvalid, home: gateway.ErrInvalid,
		dir + "//x": gateway.ErrInvalid, dir + "/../x": gateway.ErrInvalid, dir + "/a\x00": gateway.ErrInvalid, dir + "/\xff": gateway.ErrInvalid,
		dir + "/" + strings.Repeat("n", 1025):                  gateway.ErrInvalid,
		dir + strings.Repeat("/d", 63):                         gateway.ErrInvalid,
		dir + strings.Repeat("/"+strings.Repeat("n", 1020), 4): gateway.ErrInvalid,
		dir + "/folder": gateway.ErrConflict, dir + "/folder/file/below": gateway.ErrConflict,
		"/no-such-space/x": gateway.ErrNotFound, "/user2-org1/x": gateway.ErrDenied,
	} {
		_, err := c.Put(t.Context(), path, strings.NewReader("x"), gateway.PutOptions{})
		h.Refused(t, fmt.Sprintf("put %.60q", path), err, want)
	}
	_, err := c.Put(t.Context(), dir+"/huge", strings.NewReader("x"), gateway.PutOptions{Size: 1<<40 + 1})
	h.Refused(t, "a file over the limit", err, gateway.ErrInvalid)
	_, err = c.Open(t.Context(), dir+"/missing", 0)
	h.Refused(t, "a missing file", err, gateway.ErrNotFound)
	_, err = c.Open(t.Context(), dir+"/folder/file", 2)
	h.Refused(t, "a missing version", err, gateway.ErrNotFound)
	_, err = c.Remove(t.Context(), dir+"/folder", gateway.RemoveOptions{})
	h.Refused(t, "removing a folder", err, gateway.ErrFolder)
}

func testConditions(t *testing.T, n *h.Net, path string) {
	c := n.As(user)
	try := func(opts gateway.PutOptions) error {
		_, err := c.Put(t.Context(), path, strings.NewReader("x"), opts)
		return err
	}
	first := put(t, c, path, "first")
	h.Refused(t, "IfAbsent", try(gateway.PutOptions{IfAbsent: true}), gateway.ErrPrecondition)
	h.Check(t, try(gateway.PutOptions{IfMatch: first.ETag}))
	h.Refused(t, "an old ETag", try(gateway.PutOptions{IfMatch: first.ETag}), gateway.ErrPrecondition)
	_, err := c.Remove(t.Context(), path, gateway.RemoveOptions{IfMatch: first.ETag})
	h.Refused(t, "removing with an old ETag", err, gateway.ErrPrecondition)
	h.Must(c.Remove(t.Context(), path, gateway.RemoveOptions{}))(t)
	h.Check(t, try(gateway.PutOptions{IfAbsent: true}))
	h.Refused(t, "the ETag of a removed file's version 1", try(gateway.PutOptions{IfMatch: first.ETag}), gateway.ErrPrecondition)
}

func testParallel(t *testing.T, n *h.Net, dir string) {
	clients := make([]*gateway.Client, 10)
	for i := range clients {
		clients[i] = n.Fresh(user)
	}
	var group errgroup.Group
	files, versions := h.Files{}, make([]int, 50)
	for i := range versions {
		c, path := clients[i%len(clients)], fmt.Sprint(dir, "/own/", i)
		files[path] = 1000 * i
		group.Go(func() error {
			_, err := c.Put(t.Context(), path, bytes.NewReader(h.Content(path, 1000*i)), gateway.PutOptions{})
			return err
		})
		group.Go(func() error {
			info, err := c.Put(t.Context(), dir+"/one", strings.NewReader(fmt.Sprint(i)), gateway.PutOptions{})
			versions[i] = info.Version
			return err
		})
	}
	h.Check(t, group.Wait())
	c := n.Fresh(user)
	files.Verify(t, c)
	if all := h.Must(c.Versions(t.Context(), dir+"/one"))(t); len(all) != 50 {
		t.Fatalf("50 puts to one path made %d versions", len(all))
	}
	for i, version := range versions {
		if got := read(t, c, dir+"/one", version); got != fmt.Sprint(i) {
			t.Errorf("version %d holds %q, and was acknowledged to put %d", version, got, i)
		}
	}

	// A file and a folder race for one path, in one transaction or in two.
	for round := range 10 {
		var errs [2]error
		for i, path := range []string{fmt.Sprint(dir, "/race", round), fmt.Sprint(dir, "/race", round, "/below")} {
			group.Go(func() error {
				_, errs[i] = clients[i*(round%2)].Put(t.Context(), path, strings.NewReader(""), gateway.PutOptions{})
				return nil
			})
		}
		h.Check(t, group.Wait())
		if (errs[0] == nil) == (errs[1] == nil) || !errors.Is(errors.Join(errs[:]...), gateway.ErrConflict) {
			t.Errorf("a file and a folder of one name gave %v", errs)
		}
	}
}

func testPages(t *testing.T, n *h.Net, dir string) {
	files := h.Files{}
	var top, all []string
	for i := range 40 {
		top = append(top, fmt.Sprint(dir, "/", i))
		if files[top[i]] = 0; i%2 == 0 {
			delete(files, top[i])
			for j := range i/2 + 1 {
				files[fmt.Sprint(top[i], "/", j%3, "/", j)] = 0
			}
		}
	}
	for path := range files.Put(t, n.As(user)) {
		all = append(all, path)
	}
	slices.Sort(top)
	slices.Sort(all)
	for _, limit := range []int{1, 7, 0} {
		if got := list(t, n.As(user), dir, gateway.ListOptions{Limit: limit}); !slices.Equal(got, top) {
			t.Errorf("pages of %d list %q", limit, got)
		}
		if got := list(t, n.As(user), dir, gateway.ListOptions{Limit: limit, Recursive: true}); !slices.Equal(got, all) {
			t.Errorf("recursive pages of %d list %d files of %d", limit, len(got), len(all))
		}
	}
	if removed := h.Must(n.As(user).Remove(t.Context(), dir, gateway.RemoveOptions{Recursive: true}))(t); removed != len(all) {
		t.Errorf("removed %d files of %d", removed, len(all))
	}
	_, err := n.As(user).Stat(t.Context(), dir)
	h.Refused(t, "a removed folder", err, gateway.ErrNotFound)
}

func testMove(t *testing.T, n *h.Net, dir string) {
	c := n.As(user)
	big := string(h.Content("big", 9*segment))
	put(t, c, dir+"/a/x", "one")
	put(t, c, dir+"/a/x", big)
	put(t, c, dir+"/a/sub/y", "y")
	put(t, c, dir+"/taken", "taken")
	h.Must(c.CreateSpace(t.Context(), "other", gateway.SpaceOptions{Code: "copy-2"}))(t)
	if moved := h.Must(c.Move(t.Context(), dir+"/a", "/other/b"))(t); moved != 2 {
		t.Errorf("moved %d files", moved)
	}
	if read(t, c, "/other/b/x", 1) != "one" || read(t, c, "/other/b/x", 2) != big || read(t, c, "/other/b/sub/y", 0) != "y" {
		t.Error("a moved version has other bytes")
	}
	if got := list(t, c, dir, gateway.ListOptions{}); !slices.Equal(got, []string{dir + "/taken"}) {
		t.Errorf("left behind %q", got)
	}
	for to, want := range map[string]error{dir + "/taken": gateway.ErrConflict, "/other/b/sub": gateway.ErrConflict, "/other/b/x/in": gateway.ErrInvalid, "/user2-org1/x": gateway.ErrDenied} {
		_, err := c.Move(t.Context(), "/other/b/x", to)
		h.Refused(t, "a move to "+to, err, want)
	}
	if read(t, c, dir+"/taken", 0) != "taken" || read(t, c, "/other/b/x", 0) != big {
		t.Error("a refused move changed a file")
	}
}

// testManyVersions has more versions than one transaction renames or clears.
func testManyVersions(t *testing.T, n *h.Net, path string) {
	const count = 600
	c := n.As(user)
	first := put(t, c, path, "first")
	var group errgroup.Group
	for range count - 1 {
		group.Go(func() error {
			_, err := c.Put(t.Context(), path, strings.NewReader("later"), gateway.PutOptions{})
			return err
		})
	}
	h.Check(t, group.Wait())
	h.Must(c.Move(t.Context(), path, path+"-2"))(t)
	h.Must(c.Move(t.Context(), path+"-2", path+"-3"))(t)
	versions := h.Must(c.Versions(t.Context(), path+"-3"))(t)
	if len(versions) != count || versions[0].ETag != first.ETag || read(t, c, path+"-3", 1) != "first" || read(t, c, path+"-3", count) != "later" {
		t.Fatalf("%d versions arrived, or with other contents", len(versions))
	}
	before := h.Must(c.Check(t.Context(), false))(t).Shards
	h.Must(c.Remove(t.Context(), path+"-3", gateway.RemoveOptions{}))(t)
	h.Eventually(t, func() error {
		if gone := before - h.Must(c.Check(t.Context(), false))(t).Shards; gone != 3*count {
			return fmt.Errorf("the ledger has forgotten %d shards of %d", gone, 3*count)
		}
		return nil
	})
}
