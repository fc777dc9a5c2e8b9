package s3

import (
	"cmp"
	"encoding/xml"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3/internal/form"
	"github.com/decstore/decstore/gateway/s3/internal/signature"
	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
)

// readForm reads a PostObject as far as its file. Its fields take the place of the headers,
// which nobody has signed.
func (r *request) readForm() (claim signature.Claim, err error) {
	r.form, err = form.Read(r.header.Get("Content-Type"), r.http.Body)
	if err != nil {
		return claim, err
	}
	r.key = r.form.Fields["key"]
	r.header = http.Header{}
	for name, value := range r.form.Fields {
		if !signature.IsField(name) {
			r.header.Set(name, value)
		}
	}
	if acl := r.form.Fields["acl"]; acl != "" {
		r.header.Set("X-Amz-Acl", acl)
	}
	return signature.ReadForm(r.form.Fields)
}

func postObject(r *request) error {
	if err := r.form.Enforce(r.bucket.Name, time.Now()); err != nil {
		return err
	}
	if err := r.readFormTags(); err != nil {
		return err
	}
	info, err := r.storeContent()
	if err != nil {
		return err
	}
	return r.answerForm(info)
}

// readFormTags turns the XML in the field tagging into the header.
func (r *request) readFormTags() error {
	document := r.form.Fields["tagging"]
	if document == "" {
		return nil
	}
	var asked tagging
	if err := xmlbody.Decode([]byte(document), &asked); err != nil {
		return err
	}
	pairs := url.Values{}
	for _, t := range asked.TagSet.Tag {
		pairs.Add(t.Key, t.Value)
	}
	r.header.Set("X-Amz-Tagging", pairs.Encode())
	return nil
}

type postResponse struct {
	XMLName  xml.Name `xml:"PostResponse"`
	Location string
	Bucket   string
	Key      string
	ETag     string
}

func (r *request) answerForm(info gateway.Info) error {
	answer := postResponse{Location: r.location(), Bucket: r.bucket.Name, Key: r.key, ETag: quoted(etagOf(info))}
	r.w.Header().Set("ETag", answer.ETag)
	r.w.Header().Set("Location", answer.Location)
	setChecksumHeaders(r.w.Header(), checksumOf(info))

	next, err := url.Parse(cmp.Or(r.form.Fields["success_action_redirect"], r.form.Fields["redirect"]))
	if err == nil && (next.Scheme == "http" || next.Scheme == "https") {
		added := "bucket=" + answer.Bucket + "&key=" + url.QueryEscape(answer.Key) + "&etag=" + url.QueryEscape(answer.ETag)
		next.RawQuery = strings.TrimPrefix(next.RawQuery+"&"+added, "&")
		r.w.Header().Set("Location", next.String())
		r.w.WriteHeader(http.StatusSeeOther)
		return nil
	}
	switch r.form.Fields["success_action_status"] {
	case "200":
		return nil
	case "201":
		return r.replyWith(http.StatusCreated, answer)
	}
	return r.noContent()
}

// location returns the URL of the request's object.
func (r *request) location() string {
	at := url.URL{Scheme: "http", Host: r.http.Host, Path: "/" + r.key}
	if r.http.TLS != nil {
		at.Scheme = "https"
	}
	if r.hostedBucket == "" {
		at.Path = r.bucket.root() + at.Path
	}
	return at.String()
}
