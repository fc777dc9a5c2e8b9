package console

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
	"github.com/decstore/decstore/test/mailbox"
	"github.com/decstore/decstore/test/provider"
)

// site is the network and the browser that the tests share. Each has its own space.
type site struct {
	*harness.Net
	browser context.Context
	post    *mailbox.Server
}

func TestConsole(t *testing.T) {
	harness.Slow(t, "a browser takes a minute of both cores")
	s := site{browser: startBrowser(t), post: mailbox.Start(t, nil)}
	accounts := provider.Start(t, people...)
	s.Net = harness.Start(t, network.Options{
		Capacity: 40 << 20, DiskSize: 1 << 20, LostAfter: long.Pick(0, 5*time.Second), // for healing
		SignIn: accounts.SignIn("domain:org1.example"),
		Mail:   &rest.Mail{Server: "smtp://" + mailbox.User + "@" + s.post.Address, Password: s.post.Password, From: "files@org1.example", Every: time.Second},
	})
	accounts.Register(s.GatewayURL())
	t.Run("story", s.story)
	t.Run("session", s.session)
	t.Run("names", s.names)
	t.Run("activeContent", s.activeContent)
	t.Run("otherSite", s.otherSite)
	t.Run("every page", func(t *testing.T) {
		long.Only(t, "it goes through the pages that the story leaves out")
		t.Run("unshare", s.unshare)
		t.Run("organise", s.organise)
		t.Run("administer", s.administer)
		t.Run("manage", s.manage)
		t.Run("paging", s.paging)
		t.Run("checks", s.checks)
		t.Run("crowded", s.crowded)
		t.Run("healing", s.healing)
	})
}

// signIn starts a test's turn in the browser as a member.
func (s site) signIn(t *testing.T, member, page string) *tab {
	t.Helper()
	b := useTab(t, s.browser)
	s.become(b, member, page)
	return b
}

// become opens a member's sign-in link, and then a page such as "files/loans".
func (s site) become(b *tab, member, page string) {
	b.t.Helper()
	b.forget()
	b.open(harness.Must(s.SignInLink(member))(b.t))
	b.see(member, "New space")
	if page != "" {
		b.open("#/" + page)
	}
}

// space creates a space with files, each named by its path in the space.
func (s site) space(t *testing.T, member, name string, files map[string]string) *gateway.Client {
	t.Helper()
	c := s.As(member)
	harness.Must(c.CreateSpace(t.Context(), name, gateway.SpaceOptions{}))(t)
	for path, content := range files {
		harness.Must(c.Put(t.Context(), "/"+name+"/"+path, strings.NewReader(content), gateway.PutOptions{}))(t)
	}
	return c
}

// localFiles writes files into a new folder. Each holds harness.Content of its name.
func localFiles(t *testing.T, sizes map[string]int) string {
	t.Helper()
	dir := t.TempDir()
	for name, size := range sizes {
		writeFiles(t, dir, map[string][]byte{name: harness.Content(name, size)})
	}
	return dir
}

func writeFiles(t *testing.T, dir string, files map[string][]byte) {
	t.Helper()
	for name, content := range files {
		harness.Check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		harness.Check(t, os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
}
