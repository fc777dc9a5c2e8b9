package console

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// session covers a wrong token, what a link leaves behind, another member's link, and signing out.
func (s site) session(t *testing.T) {
	b := useTab(t, s.browser)
	b.expect(`status of 401 .*/v1/(session|spaces|grants|inbox|events|gateway|status)`)
	b.open(s.GatewayURL() + "/#token=wrong")
	b.see("Use an access token")
	harness.Must(evaluate[string](b, `document.querySelector("[role=alert]").innerText`))(t)

	token := harness.Must(s.CreateToken("user2@org3"))(t)
	b.open("#token=" + token)
	b.see("user2-org3")
	readable := harness.Must(evaluate[string](b, `JSON.stringify([navigation.entries().map((e) => e.url), document.cookie, localStorage, sessionStorage])`))(t)
	if strings.Contains(readable, token) || strings.Contains(readable, "decstore-") {
		t.Errorf("a script can read a secret: %s", readable)
	}

	b.open(harness.Must(s.SignInLink("user2@org2"))(t))
	b.see("Switch member?")
	b.click("Cancel")
	b.see("user2-org3")

	b.click("Sign out")
	b.see("Use an access token")
	b.do(chromedp.Reload())
	b.use("Use an access token")
	b.enter("Access token", token)
	b.see("user2-org3")
	b.press(kb.Tab)
	b.awaitFocus("Skip to content")
	b.press(kb.Enter + kb.Tab)
	b.awaitFocus("New space")
	harness.Must(evaluate[int](b, `fetch("/v1/session", {method: "DELETE", headers: {"X-DecStore-Console": "1"}}).then((r) => r.status)`))(t)
	b.open("#/network")
	b.see("Your session has ended")
}

// names shows one organisation's awkward names to another.
func (s site) names(t *testing.T) {
	const space, markup, formula, folder = "=1+1", `<img src=x onerror=alert(1)>`, `=SUM(A1,"2")`, "50% + #1?"
	long := strings.Repeat("W", 300)
	c := s.space(t, "admin@org2", space, map[string]string{
		markup: "markup", formula: "formula", "invoice\u202efdp.exe": "reversed", "two\r\nlines": "lines", long: "long", folder + "/%2e%2e": "dots",
	})
	harness.Check(t, c.Grant(t.Context(), "/"+space, "admin@org1", gateway.Write, gateway.GrantOptions{}))
	b := s.signIn(t, "admin@org1", "inbox")
	allText := func(page string) {
		t.Helper()
		b.see(markup, formula, "invoice[U+202E]fdp.exe", "two[U+000D][U+000A]lines", long)
		spoken := ask[string](b, "text") + strings.Join(ask[[]string](b, "labels"), " ")
		if strings.ContainsAny(spoken, "\u202e\r") || harness.Must(evaluate[bool](b, `document.querySelector("main img") !== null`))(t) {
			t.Errorf("a name is more than text on the %s page", page)
		}
		b.review("names-" + page)
	}
	b.click(space)
	allText("files")
	b.click(folder, "Download %2e%2e")
	if got := string(b.downloaded("*2e")); got != "dots" {
		t.Errorf("downloaded %q", got)
	}

	b.click("Audit")
	b.set("Space", space)
	b.click("Apply")
	allText("audit")
	b.click("Export CSV")
	cells := slices.Concat(harness.Must(csv.NewReader(bytes.NewReader(b.downloaded("*.csv"))).ReadAll())(t)...)
	if !slices.Contains(cells, "/"+space+"/"+formula) || slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(cell, "=") }) {
		t.Errorf("the CSV has a formula, or lacks the name: %q", cells)
	}
}

// activeContent opens stored pages, by the console's button and by their addresses.
func (s site) activeContent(t *testing.T) {
	const script = `<script>localStorage.setItem("ran", "yes")</script>`
	files := map[string]string{"page.html": "<!doctype html>" + script, "image.svg": `<svg xmlns="http://www.w3.org/2000/svg">` + script + "</svg>"}
	c := s.space(t, "admin@org3", "pages", files)
	b := s.signIn(t, "admin@org3", "files/pages")
	for name, content := range files {
		b.click(name)
		byButton := string(b.downloaded(name))
		b.open("/v1/files/pages/" + name)
		if byAddress := string(b.downloaded(name)); byButton != content || byAddress != content {
			t.Errorf("%s was saved as %q and %q", name, byButton, byAddress)
		}
	}

	// A page under the name of something that has a preview is shown as that.
	for name, mediaType := range map[string]string{"page.pdf": "application/pdf", "page.txt": "text/plain"} {
		harness.Must(c.Put(t.Context(), "/pages/"+name, strings.NewReader(files["page.html"]), gateway.PutOptions{}))(t)
		b.click(name)
		harness.Eventually(t, func() error {
			if framed := b.frameTypes(); !slices.Equal(framed, []string{mediaType}) {
				return fmt.Errorf("%s is shown as %q", name, framed)
			}
			return nil
		})
		b.review("preview-" + name)
		b.click("Close")
	}
	harness.Must(c.Put(t.Context(), "/pages/image.png", strings.NewReader(files["image.svg"]), gateway.PutOptions{}))(t)
	b.click("image.png")
	b.see("This file cannot be shown")
	var picture bytes.Buffer
	harness.Check(t, png.Encode(&picture, image.NewPaletted(image.Rect(0, 0, 200, 200), color.Palette{pdfBand})))
	harness.Must(c.Put(t.Context(), "/pages/image.png", &picture, gateway.PutOptions{}))(t)
	b.click("Close", "image.png")
	b.seeColour(pdfBand)
	if harness.Must(evaluate[int](b, "localStorage.length"))(t) != 0 {
		t.Error("a stored file ran in the console's origin")
	}
}

// otherSitePage runs on another port of the same host, to which SameSite cookies are no obstacle.
const otherSitePage = `(async (gateway) => {
	const read = [];
	const attempt = (path, init) => fetch(gateway + path, {credentials: "include", ...init}).then((r) => r.text()).then((text) => text && read.push(text), () => {});
	await attempt("/v1/files/private/secret.txt");
	await attempt("/v1/files/private/secret.txt", {mode: "no-cors"});
	await attempt("/v1/files/private/secret.txt", {method: "DELETE"});
	await attempt("/v1/files/private/planted.txt", {method: "PUT", body: "x", headers: {"X-DecStore-Console": "1"}});
	await attempt("/v1/grants/private", {method: "POST", mode: "no-cors", body: '{"who": "user1@org3"}'});
	const frame = (properties) => document.body.appendChild(Object.assign(document.createElement("iframe"), properties));
	const loaded = (element) => new Promise((resolve) => (element.onload = resolve));
	const target = frame({name: "target"});
	const form = document.body.appendChild(Object.assign(document.createElement("form"), {method: "POST", target: "target", action: gateway + "/v1/spaces/private/rekey"}));
	form.submit();
	await loaded(target);
	await loaded(frame({src: gateway + "/"}));
	return read;
})(%q)`

// otherSite tries to use a session from a page that is not the console.
func (s site) otherSite(t *testing.T) {
	c := s.space(t, "user2@org3", "private", map[string]string{"secret.txt": "secret"})
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html><body>Another site") }))
	defer other.Close()
	log := func() []gateway.AuditEntry {
		return harness.Must(c.AuditLog(t.Context(), gateway.AuditFilter{Member: "user2@org3"}))(t).Entries
	}
	before := log()

	b := s.signIn(t, "user2@org3", "")
	b.expect(`CORS policy|net::ERR_|status of 40[13]|frame-ancestors`)
	b.open(other.URL)
	b.see("Another site")
	if read := harness.Must(evaluate[[]string](b, fmt.Sprintf(otherSitePage, s.GatewayURL())))(t); len(read) > 0 {
		t.Errorf("the other site read %q", read)
	}
	if after := log(); len(after) != len(before) {
		t.Errorf("the other site acted: %+v", after[len(before):])
	}
	if framed := b.frames(); len(framed) != 2 || slices.Contains(framed, s.GatewayURL()+"/") {
		t.Errorf("the other site's frames hold %q", framed)
	}
	b.open(s.GatewayURL() + "/#/files/private")
	b.seeRows("secret.txt") // the session was there to be used
}

// frames returns the addresses of the documents in the page's frames.
func (b *tab) frames() (addresses []string) {
	for _, child := range harness.Must(chromedp.Call(b.ctx, page.GetFrameTree, cdp.Empty{}))(b.t).FrameTree.ChildFrames {
		addresses = append(addresses, child.Frame.URL)
	}
	return addresses
}

// frameTypes returns the media types under which the page's frames show their documents.
func (b *tab) frameTypes() (types []string) {
	for _, child := range harness.Must(chromedp.Call(b.ctx, page.GetFrameTree, cdp.Empty{}))(b.t).FrameTree.ChildFrames {
		types = append(types, child.Frame.MimeType)
	}
	return types
}
