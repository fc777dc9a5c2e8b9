package s3

import (
	"context"
	"encoding/xml"
	"net/http"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
)

// A bucket's tags and its CORS and lifecycle rules are documents on the ledger, in S3's XML,
// so every organisation's gateway has the same.

// document decodes one. It returns who set it, or "" if the bucket has none.
func (b bucket) document(ctx context.Context, name string, into any) (by string, err error) {
	text, by, err := b.engines.Documents.Get(ctx, b.Space, name)
	if err != nil || text == nil {
		return "", err
	}
	return by, xmlbody.Decode(text, into)
}

func (r *request) replyWithDocument(name string, missing s3err.Code) error {
	if err := r.bucket.checkGrant(r.ctx); err != nil {
		return err
	}
	text, _, err := r.engines.Documents.Get(r.ctx, r.bucket.Space, name)
	if err != nil {
		return err
	}
	if text == nil {
		return missing.New("the bucket has no %s configuration", name)
	}
	return r.writeXML(http.StatusOK, inNamespace(text))
}

func (r *request) setDocument(name string, document any) error {
	text, err := xml.Marshal(document)
	if err != nil {
		return err
	}
	return r.engines.Documents.Set(r.ctx, r.bucket.Name, name, text)
}

func (r *request) deleteDocument(name string) error {
	if err := r.engines.Documents.Set(r.ctx, r.bucket.Name, name, nil); err != nil {
		return err
	}
	return r.noContent()
}
