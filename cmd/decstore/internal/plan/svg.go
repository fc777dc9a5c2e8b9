package plan

import (
	"bytes"
	"fmt"
	"html"
)

// chart is a column of horizontal bar charts, each with its own scale from zero.
type chart struct {
	title, subtitle string
	panels          []panel
}

type panel struct {
	title string
	bars  []bar
}

type bar struct {
	name  string
	value float64
	// text states the value, so there is no axis to read it from.
	text  string
	color string
}

const (
	ours  = "#1f6fb2"
	aside = "#a9cbe8" // a DecStore figure that is not the headline
	other = "#9aa1a9"

	width, margin     = 820, 24
	barLeft, barWidth = 220, 340
	rowHeight         = 26
)

func (c chart) svg() []byte {
	var body bytes.Buffer
	text := func(x, y float64, attributes, content string) {
		fmt.Fprintf(&body, "<text x=\"%.1f\" y=\"%.0f\"%s>%s</text>\n", x, y, attributes, html.EscapeString(content))
	}
	text(margin, 36, ` font-size="18" font-weight="bold"`, c.title)
	text(margin, 58, ` fill="#57606a"`, c.subtitle)
	y := 66.0
	for _, p := range c.panels {
		text(margin, y+30, ` font-weight="bold"`, p.title)
		y += 42
		longest := 0.0
		for _, b := range p.bars {
			longest = max(longest, b.value)
		}
		for _, b := range p.bars {
			length := 1.0 // even nothing leaves a mark
			if b.value > 0 {
				length = max(length, barWidth*b.value/longest)
			}
			text(barLeft-10, y+14, ` text-anchor="end"`, b.name)
			fmt.Fprintf(&body, "<rect x=\"%d\" y=\"%.0f\" width=\"%.1f\" height=\"19\" fill=\"%s\"/>\n", barLeft, y, length, b.color)
			text(barLeft+length+8, y+14, "", b.text)
			y += rowHeight
		}
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%.0[2]f" viewBox="0 0 %[1]d %.0[2]f" `+
		`role="img" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
%[4]s</svg>
`, width, y+margin-7, html.EscapeString(c.title), body.Bytes())
}
