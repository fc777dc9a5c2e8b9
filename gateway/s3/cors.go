package s3

import (
	"errors"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/gateway/s3/internal/cors"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

func getCORS(r *request) error {
	return r.replyWithDocument(record.DocumentCORS, s3err.NoSuchCORSConfiguration)
}

func putCORS(r *request) error {
	var rules cors.Configuration
	if err := r.readXML(maxSettings, &rules); err != nil {
		return err
	}
	if err := rules.Check(); err != nil {
		return err
	}
	return r.setDocument(record.DocumentCORS, rules)
}

func deleteCORS(r *request) error { return r.deleteDocument(record.DocumentCORS) }

// corsRules reads them before the caller is known. A bucket that does not exist has none,
// so that a stranger cannot tell which do.
func (r *request) corsRules() (rules cors.Configuration, err error) {
	err = r.server.gate.AsAnyMember(func(client *gateway.Client) error {
		b, err := findBucket(r.ctx, client.Engines(engines.Key{}), r.bucketName)
		if errors.Is(err, s3err.NoSuchBucket) {
			return nil
		}
		if err != nil {
			return err
		}
		_, err = b.document(r.ctx, record.DocumentCORS, &rules)
		return err
	})
	return rules, err
}

func preflight(r *request) error {
	origin := r.header.Get("Origin")
	method := r.header.Get("Access-Control-Request-Method")
	if origin == "" || method == "" {
		return s3err.BadRequest.New("a preflight needs the headers Origin and Access-Control-Request-Method")
	}
	rules, err := r.corsRules()
	if err != nil {
		return s3err.ServiceUnavailable.New("the bucket's CORS rules cannot be read now")
	}
	if !rules.Allow(r.w.Header(), origin, method, r.header.Get("Access-Control-Request-Headers")) {
		return s3err.AccessForbidden.New("no CORS rule of the bucket allows this origin, method and headers")
	}
	return nil
}

// allowOrigin comes before authentication, so that a page can read a refusal too.
func (r *request) allowOrigin() {
	origin := r.header.Get("Origin")
	if origin == "" {
		return
	}
	// If the ledger cannot be asked, the request itself will say so.
	if rules, err := r.corsRules(); err == nil {
		rules.Allow(r.w.Header(), origin, r.http.Method, "")
	}
}
