package s3

import (
	"bufio"
	"encoding/xml"
	"net/http"
	"strconv"
	"time"
)

const (
	namespace = "http://s3.amazonaws.com/doc/2006-03-01/"
	// maxSettings bounds the XML that sets something on a bucket or an object.
	maxSettings = 64 << 10
)

// response notes what was answered, for the log.
type response struct {
	http.ResponseWriter
	status int
	sent   int64
	begun  bool
}

func (w *response) WriteHeader(status int) {
	w.status = status
	w.begun = true
	w.ResponseWriter.WriteHeader(status)
}

func (w *response) Write(p []byte) (int, error) {
	w.begun = true
	n, err := w.ResponseWriter.Write(p)
	w.sent += int64(n)
	return n, err
}

// reply answers with a struct that has an XMLName, in S3's namespace.
func (r *request) reply(document any) error { return r.replyWith(http.StatusOK, document) }

func (r *request) replyWith(status int, document any) error {
	text, err := xml.Marshal(document)
	if err != nil {
		return err
	}
	return r.writeXML(status, inNamespace(text))
}

// replyAsEncoded sends a long document in pieces, so that the client parses one while the next is encoded.
func (r *request) replyAsEncoded(root string, document any) error {
	const piece = 32 << 10
	r.w.Header().Set("Content-Type", "application/xml")
	r.w.WriteHeader(http.StatusOK)
	body := bufio.NewWriterSize(r.w, piece)
	_, _ = body.WriteString(xml.Header) // Flush reports a failure.
	start := xml.StartElement{Name: xml.Name{Space: namespace, Local: root}}
	if err := xml.NewEncoder(body).EncodeElement(document, start); err != nil {
		return err
	}
	return body.Flush()
}

// inNamespace adds the namespace to a root element that has no attributes.
func inNamespace(text []byte) []byte {
	for i, b := range text {
		switch b {
		case ' ':
			return text
		case '>':
			return append([]byte(string(text[:i])+` xmlns="`+namespace+`"`), text[i:]...)
		}
	}
	return text
}

func (r *request) writeXML(status int, text []byte) error {
	r.w.Header().Set("Content-Type", "application/xml")
	r.w.Header().Set("Content-Length", strconv.Itoa(len(xml.Header)+len(text)))
	r.w.WriteHeader(status)
	_, err := r.w.Write(append([]byte(xml.Header), text...))
	return err
}

func (r *request) noContent() error {
	r.w.WriteHeader(http.StatusNoContent)
	return nil
}

// timestamp writes a time as S3's XML has it. One that is not known is the Unix epoch.
func timestamp(t time.Time) string { return knownTime(t).Format("2006-01-02T15:04:05.000Z") }

func knownTime(t time.Time) time.Time {
	if t.IsZero() {
		return time.Unix(0, 0).UTC()
	}
	return t.UTC()
}

func quoted(etag string) string { return `"` + etag + `"` }

// owner is a member, as S3's XML has it.
type owner struct {
	ID          string
	DisplayName string
}

func ownerOf(member string) owner { return owner{ID: member, DisplayName: member} }
