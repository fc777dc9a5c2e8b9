package console

import (
	"fmt"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/decstore/decstore/test/harness"
)

func (b *tab) press(keys string) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys))
}

// tabTo moves focus to a control: with Tab or Shift+Tab, and in a menu with the arrow key.
func (b *tab) tabTo(label string) {
	b.t.Helper()
	for range 80 {
		switch ask[string](b, "wayTo", label) {
		case "here":
			return
		case "menu":
			b.press(kb.ArrowDown)
		case "before":
			b.do(chromedp.KeyEvent(kb.Tab, chromedp.KeyModifiers(chromedp.ModifierShift)))
		default:
			b.press(kb.Tab)
		}
	}
	b.t.Fatalf("the keyboard never reaches %q", label)
}

// use is click, with the keyboard.
func (b *tab) use(labels ...string) {
	b.t.Helper()
	for _, label := range labels {
		b.typeInto(label, kb.Enter)
	}
}

func (b *tab) typeInto(label, keys string) {
	b.t.Helper()
	b.tabTo(label)
	b.press(keys)
}

// enter types into a field, and submits its form.
func (b *tab) enter(label, text string) {
	b.t.Helper()
	b.typeInto(label, text+kb.Enter)
}

func (b *tab) awaitFocus(label string) {
	b.t.Helper()
	harness.Eventually(b.t, func() error {
		if got := ask[string](b, "focused"); got != label {
			return fmt.Errorf("focus is on %q, want %q", got, label)
		}
		return nil
	})
}
