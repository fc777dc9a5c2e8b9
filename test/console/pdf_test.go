package console

import (
	"bytes"
	"fmt"
	"image/color"
	"image/png"
	"strings"

	"github.com/chromedp/chromedp"

	"github.com/decstore/decstore/test/harness"
)

// pdfBand is the colour across the top of onePagePDF's page. The console does not use it.
var pdfBand = color.RGBA{R: 0, G: 102, B: 102, A: 255}

func onePagePDF(title string) []byte {
	drawing := fmt.Sprintf("0 0.4 0.4 rg 0 742 595 100 re f 1 g BT /F 26 Tf 60 782 Td (%s) Tj ET 0 g BT /F 12 Tf 22 TL 60 700 Td", title) +
		" (1. The lender makes the facility available to the borrower.) ' (2. The borrower repays it as the schedule sets out.) ' ET"
	objects := []string{
		"<< /Type /Catalog /Pages 2 0 R >>",
		"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
		"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources << /Font << /F 5 0 R >> >> >>",
		fmt.Sprintf("<< /Length %d >>\nstream\n%s\nendstream", len(drawing), drawing),
		"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
	}
	file := bytes.NewBufferString("%PDF-1.4\n")
	var offsets strings.Builder
	for i, object := range objects {
		fmt.Fprintf(&offsets, "%010d 00000 n \n", file.Len())
		fmt.Fprintf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	const ending = "xref\n0 %[1]d\n0000000000 65535 f \n%[2]strailer\n<< /Size %[1]d /Root 1 0 R >>\nstartxref\n%[3]d\n%%%%EOF\n"
	fmt.Fprintf(file, ending, len(objects)+1, offsets.String(), file.Len())
	return file.Bytes()
}

// seeColour waits until the middle column of the screen has a colour. No script can look
// into the browser's viewers.
func (b *tab) seeColour(want color.RGBA) {
	b.t.Helper()
	harness.Eventually(b.t, func() error {
		encoded := harness.Must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))(b.t)
		screen := harness.Must(png.Decode(bytes.NewReader(encoded)))(b.t)
		for y := range tall {
			if color.RGBAModel.Convert(screen.At(wide/2, y)) == want {
				return nil
			}
		}
		return fmt.Errorf("the screen does not show %v", want)
	})
}
