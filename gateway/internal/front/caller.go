package front

import (
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/decstore/decstore/gateway"
)

// recheckEvery is how long a revoked member or credential can still be served.
const recheckEvery = 500 * time.Millisecond

// Credential is what a request has proved that it holds, such as a token.
type Credential struct {
	// Member is whom it acts as.
	Member string
	// Maker is the admin who made it for the member, if one did. That admin has seen its
	// secret, so another member's credential works only while its maker is an admin.
	Maker string
	// ID names it in the log, and is no secret.
	ID string
	// Recheck fails once it has been revoked or has expired.
	Recheck func() error
}

// Caller is the member behind one request. It is not for concurrent use.
type Caller struct {
	Client *gateway.Client
	// Release must be called when the request is done with Client.
	Release func()

	recheck func() error
	checked time.Time
	trace   *Trace
}

// Admit returns the caller for a credential that the front has just checked, if its
// member is in good standing. Either way the request's trace names the member.
func (g *Gate) Admit(credential Credential, trace *Trace) (*Caller, error) {
	checked := time.Now()
	trace.member = credential.Member
	trace.credentialID = credential.ID
	if err := g.checkMaker(credential); err != nil {
		return nil, err
	}
	client, release, err := g.pool.lease(credential.Member)
	if err != nil {
		return nil, err
	}
	caller := &Caller{Client: client, Release: release, recheck: credential.Recheck, checked: checked, trace: trace}
	if credential.madeForAnother() { // The nodes stop a revoked member, but know of no maker.
		caller.endWith(func() error { return g.checkMaker(credential) })
	}
	return caller, nil
}

// StillValid fails once the credential has ended. A long request calls it as it goes.
// It does not ask about the member: the ledger and the nodes stop one that is revoked.
func (c *Caller) StillValid() error {
	if time.Since(c.checked) <= recheckEvery {
		return nil
	}
	return c.checkNow()
}

func (c *Caller) checkNow() error {
	now := time.Now()
	if err := c.recheck(); err != nil {
		return err
	}
	c.checked = now
	return nil
}

// Upload is the body of a long request. It fails once the credential has ended, and
// never reaches its end after that, so nothing is stored under a revoked credential.
type Upload struct {
	caller *Caller
	body   io.Reader
	err    error
}

// Upload guards a request's body.
func (c *Caller) Upload(body io.Reader) *Upload { return &Upload{caller: c, body: body} }

func (u *Upload) Read(p []byte) (int, error) {
	if u.err != nil {
		return 0, u.err
	}
	n, err := u.body.Read(p)
	u.caller.trace.received += int64(n)
	atEnd := errors.Is(err, io.EOF)
	check := u.caller.StillValid
	if atEnd {
		check = u.caller.checkNow
	}
	if u.err = check(); u.err != nil {
		return 0, u.err
	}
	if !atEnd {
		u.err = err
	}
	return n, err
}

// Err returns why reading failed, if it did. Report that in preference to the put's
// error: a failed read also cancels the request, which the put may notice first.
func (u *Upload) Err() error { return u.err }

// Download is the body of a long answer. It fails once the credential has ended.
type Download struct {
	caller     *Caller
	w          http.ResponseWriter
	setHeaders func()
	begun      bool
}

// Download guards an answer's body. setHeaders is not called until the first byte, so
// that a failure before then can still be answered as an error.
func (c *Caller) Download(w http.ResponseWriter, setHeaders func()) *Download {
	return &Download{caller: c, w: w, setHeaders: setHeaders}
}

func (d *Download) Write(p []byte) (int, error) {
	if err := d.caller.StillValid(); err != nil {
		return 0, err
	}
	d.Begin()
	return d.w.Write(p)
}

// Begin sets the headers, unless that has been done. An answer with no bytes needs it.
func (d *Download) Begin() {
	if !d.begun {
		d.begun = true
		d.setHeaders()
	}
}
