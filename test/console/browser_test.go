package console

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func findBrowser(t *testing.T) string {
	if program := os.Getenv("DECSTORE_TEST_BROWSER"); program != "" {
		return program
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "headless-shell"} {
		if program, err := exec.LookPath(name); err == nil {
			return program
		}
	}
	t.Skip("no Chromium on PATH; install it or set DECSTORE_TEST_BROWSER")
	return ""
}

// startBrowser returns the context of a tab. The browser stops when the test ends.
// The tests take turns in that one tab, since each further one costs a process.
func startBrowser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(findBrowser(t)), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // as root it does not start otherwise
		chromedp.Flag("disable-features", "Translate,BackForwardCache,IsolateSandboxedIframes,SpareRendererForSitePerProcess,WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI"),
		chromedp.Flag("force-prefers-reduced-motion", true), // A spinner has it paint sixty times a second.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	for _, flag := range []string{
		"disable-background-networking", "disable-component-update", "disable-sync", "disable-quic", "no-first-run", "no-proxy-server", "hide-scrollbars",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, cancel := chromedp.NewContext(allocator)
	t.Cleanup(cancel)
	harness.Must(chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}))(t)
	harness.Check(t, chromedp.Do(ctx, chromedp.EmulateViewport(wide, tall)))
	return ctx
}

// tab is one test's turn in the browser.
type tab struct {
	t         *testing.T
	ctx       context.Context
	downloads string
	expected  []*regexp.Regexp
}

// useTab starts with nobody signed in. It fails the test, at its end, for every error, warning or breach of the
// content policy that the browser has logged and the test did not expect.
func useTab(t *testing.T, parent context.Context) *tab {
	b := &tab{t: t, downloads: t.TempDir()}
	ctx, cancel := context.WithCancel(parent)
	b.ctx = ctx
	b.forget()
	var problems []string
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && m.Type != "debug" {
				problems = append(problems, m.Text+" "+m.URL)
			}
		}
	}()
	t.Cleanup(func() {
		if t.Failed() {
			b.save("failed-" + filepath.Base(t.Name()))
		}
		cancel()
		<-done
		for _, problem := range problems {
			if !slices.ContainsFunc(b.expected, func(e *regexp.Regexp) bool { return e.MatchString(problem) }) {
				t.Errorf("the browser logged: %s", problem)
			}
		}
	})
	b.expect(`status of 401 .*/v1/me$`) // how the console learns that nobody is signed in
	harness.Must(chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: b.downloads,
	}))(t)
	return b
}

// forget leaves the page and drops its session.
func (b *tab) forget() {
	b.t.Helper()
	b.do(chromedp.Navigate("about:blank"))
	harness.Must(chromedp.Call(b.ctx, network.ClearBrowserCookies, cdp.Empty{}))(b.t)
}

// expect allows the browser to log messages that match a pattern.
func (b *tab) expect(pattern string) { b.expected = append(b.expected, regexp.MustCompile(pattern)) }

// stepLimit turns a browser that hangs into a failure. It is no measure of speed.
const stepLimit = 2 * time.Minute

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, stepLimit)
	defer cancel()
	harness.Check(b.t, chromedp.Do(ctx, steps...))
}

// downloaded waits for a download whose name matches a pattern, and takes it away.
func (b *tab) downloaded(pattern string) (content []byte) {
	b.t.Helper()
	harness.Eventually(b.t, func() error {
		found, _ := filepath.Glob(filepath.Join(b.downloads, "*"))
		if len(found) != 1 || !harness.Must(filepath.Match(pattern, filepath.Base(found[0])))(b.t) {
			return fmt.Errorf("waiting for the download %s; there are %q", pattern, found)
		}
		content = harness.Must(os.ReadFile(found[0]))(b.t)
		return os.Remove(found[0])
	})
	return content
}
