package console

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

const wide, narrow, tall = 1280, 360, 800

//go:embed page.js
var pageFunctions string

func evaluate[T any](b *tab, script string) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, stepLimit)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

// ask calls a function of page.js until it stops throwing.
func ask[T any](b *tab, function string, args ...string) (result T) {
	b.t.Helper()
	script := fmt.Sprintf("%s.%s(...%s)", pageFunctions, function, harness.Must(json.Marshal(append([]string{}, args...)))(b.t))
	harness.Eventually(b.t, func() (err error) {
		result, err = evaluate[T](b, script)
		return err
	})
	return result
}

// open goes to an address as a link would, which need not load a new document.
func (b *tab) open(address string) {
	b.t.Helper()
	harness.Must(evaluate[chromedp.Void](b, fmt.Sprintf("location.href = %q", address)))(b.t)
}

// click clicks controls, by their labels, with the mouse.
func (b *tab) click(labels ...string) {
	b.t.Helper()
	for _, label := range labels {
		harness.Eventually(b.t, func() error {
			at := ask[[2]float64](b, "aim", label)
			if b.do(chromedp.MouseClickXY(at[0], at[1])); !ask[bool](b, "hit") {
				return fmt.Errorf("clicks miss %q", label)
			}
			return nil
		})
	}
}

func (b *tab) set(label, value string) {
	b.t.Helper()
	ask[bool](b, "set", label, value)
}

// see waits until the page, or the dialog in front of it, shows all the texts.
func (b *tab) see(texts ...string) {
	b.t.Helper()
	harness.Eventually(b.t, func() error {
		shown := ask[string](b, "text")
		if i := slices.IndexFunc(texts, func(text string) bool { return !strings.Contains(shown, text) }); i >= 0 {
			return fmt.Errorf("%q is not in:\n%s", texts[i], shown)
		}
		return nil
	})
}

// seeRows waits until the table has exactly one row for each text, in order, that holds it.
func (b *tab) seeRows(texts ...string) {
	b.t.Helper()
	harness.Eventually(b.t, func() error {
		if rows := ask[[]string](b, "rows"); !slices.EqualFunc(rows, texts, strings.Contains) {
			return fmt.Errorf("the rows are %q, want %q", rows, texts)
		}
		return nil
	})
}

// lacks fails the test if any of the controls is offered.
func (b *tab) lacks(labels ...string) {
	b.t.Helper()
	for _, label := range ask[[]string](b, "labels") {
		if slices.Contains(labels, label) {
			b.t.Errorf("%q is offered", label)
		}
	}
}

// drop drags local files and folders onto the page, and lets go once it shows a text.
func (b *tab) drop(shown string, paths ...string) {
	b.t.Helper()
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		if step == "drop" {
			b.see(shown)
			b.save("drop")
		}
		harness.Must(chromedp.Call(b.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: wide / 2, Y: tall / 2, Data: data}))(b.t)
	}
}

// view is a way of showing a page.
type view struct {
	suffix, scheme string
	width          int64
}

// review checks the layout, labels and contrast of what is on show. A long run first
// does so in the dark and at 360 px, each of which has the browser paint all of it again.
func (b *tab) review(name string) {
	b.t.Helper()
	views := []view{{"", "light", wide}}
	if long.Wanted() {
		views = slices.Insert(views, 0, view{"-dark", "dark", wide}, view{"-narrow", "light", narrow})
	}
	for _, view := range views {
		scheme := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: view.scheme}}
		harness.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: scheme}))(b.t)
		b.do(chromedp.EmulateViewport(view.width, tall))
		for _, flaw := range ask[[]string](b, "flaws") {
			b.t.Errorf("%s%s: %s", name, view.suffix, flaw)
		}
		b.save(name + view.suffix)
	}
}

func (b *tab) save(name string) {
	b.t.Helper()
	if dir := os.Getenv("DECSTORE_TEST_SCREENSHOTS"); dir != "" {
		harness.Check(b.t, os.MkdirAll(dir, 0o755))
		image := harness.Must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))(b.t)
		harness.Check(b.t, os.WriteFile(filepath.Join(dir, name+".png"), image, 0o644))
	}
}
