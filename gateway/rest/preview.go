package rest

import (
	"net/http"
	"path"
	"strings"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

const (
	pdfType  = "application/pdf"
	textType = "text/plain; charset=utf-8"
)

// previewTypes has the only types under which a stored file is ever displayed. None can run
// a script in the gateway's origin. The name alone chooses among them, never the writer's
// attributes or the contents, and nosniff keeps the browser to that choice.
var previewTypes = map[string]string{
	".pdf":  pdfType,
	".avif": "image/avif",
	".bmp":  "image/bmp",
	".gif":  "image/gif",
	".jpeg": "image/jpeg",
	".jpg":  "image/jpeg",
	".png":  "image/png",
	".webp": "image/webp",
	".csv":  textType,
	".json": textType,
	".log":  textType,
	".md":   textType,
	".txt":  textType,
}

func previewType(file string) (string, error) {
	mediaType, ok := previewTypes[strings.ToLower(path.Ext(file))]
	if !ok {
		return "", front.Refuse(http.StatusUnsupportedMediaType, fault.Invalid, "only PDF files, pictures and plain text have a preview; download this one instead")
	}
	return mediaType, nil
}

// showInline turns the headers of a download into those that let the console display it.
func showInline(header http.Header, mediaType string) {
	policy := "default-src 'none'; frame-ancestors 'self'"
	// Some browsers do not start their PDF viewer in a sandbox. The viewer has its own.
	if mediaType != pdfType {
		policy = "sandbox; " + policy
	}
	header.Set("Content-Security-Policy", policy)
	header.Set("Content-Type", mediaType)
	header.Set("Content-Disposition", "inline"+strings.TrimPrefix(header.Get("Content-Disposition"), "attachment"))
	// A viewer that is offered ranges makes many requests, and each would be logged as a read.
	header.Del("Accept-Ranges")
}
