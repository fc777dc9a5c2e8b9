package s3

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"net/http"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	modeHeader  = "x-amz-object-lock-mode"
	untilHeader = "x-amz-object-lock-retain-until-date"
	holdHeader  = "x-amz-object-lock-legal-hold"

	holdOn  = "ON"
	holdOff = "OFF"
)

var errNoLock = s3err.InvalidRequest.New("the bucket does not have object lock")

// retention is a version's, in S3's terms. The zero value is none.
type retention struct {
	mode  string
	until time.Time
}

// parseRetention gives the zero value for no mode and no date, and errors with the given code.
func parseRetention(mode, date string, code s3err.Code) (retention, error) {
	if mode == "" && date == "" {
		return retention{}, nil
	}
	until, err := time.Parse(time.RFC3339, date)
	switch {
	case err != nil || !isLockMode(mode):
		return retention{}, code.New("retention needs the mode COMPLIANCE or GOVERNANCE, and a date like 2036-01-31T00:00:00Z")
	case time.Until(until) <= 0 || time.Until(until) > record.MaxPeriod.Duration():
		return retention{}, s3err.InvalidArgument.New("the date must be in the next 100 years")
	}
	return retention{mode: mode, until: until}, nil
}

// retentionOf gives the compliance date while that binds, though a version can have both.
func (b bucket) retentionOf(info gateway.Info) retention {
	dates := info.Retention
	switch {
	case dates == nil:
		return retention{}
	case dates.Compliance.After(time.Now()):
		return retention{mode: compliance, until: dates.Compliance}
	case dates.Starting:
		// The ledger is about to stamp a date a second or so after this one.
		return retention{mode: b.defaultMode(), until: info.Modified.Add(b.Retain.Duration())}
	case dates.Governance.After(dates.Compliance):
		return retention{mode: governance, until: dates.Governance}
	}
	return retention{mode: compliance, until: dates.Compliance}
}

func (b bucket) setLockHeaders(h http.Header, info gateway.Info) {
	if kept := b.retentionOf(info); kept.mode != "" {
		h.Set(modeHeader, kept.mode)
		h.Set(untilHeader, timestamp(kept.until))
	}
	if info.Held {
		h.Set(holdHeader, holdOn)
	}
}

// askForLock checks the lock that the headers ask for, and notes it in the attributes, where
// it waits for the end of a multipart upload.
func (r *request) askForLock(a *gateway.Attributes) error {
	asked, err := parseRetention(r.header.Get(modeHeader), r.header.Get(untilHeader), s3err.InvalidArgument)
	hold := cmp.Or(r.header.Get(holdHeader), holdOff)
	switch {
	case err != nil:
		return err
	case hold != holdOn && hold != holdOff:
		return s3err.InvalidArgument.New("%s must be ON or OFF", holdHeader)
	case asked.mode == "" && hold == holdOff:
		return nil
	case !r.bucket.Protected:
		return errNoLock
	}
	for _, name := range []string{modeHeader, untilHeader, holdHeader} {
		a.Metadata[ownPrefix+name] = r.header.Get(name)
	}
	path, err := r.path()
	if err != nil {
		return err
	}
	return r.bucket.checkRight(r.ctx, path, accesstree.Manage)
}

// applyLock sets what askForLock noted. That takes transactions of its own, after the version's.
func (r *request) applyLock(info gateway.Info) error {
	noted := attributesOf(info).Metadata
	// A date that has passed meanwhile retains nothing.
	asked, _ := parseRetention(noted[ownPrefix+modeHeader], noted[ownPrefix+untilHeader], s3err.InvalidArgument)
	var err error
	if asked.mode != "" {
		err = r.retain(info, asked)
	}
	if err == nil && noted[ownPrefix+holdHeader] == holdOn {
		err = r.client.SetHold(r.ctx, info.Path)
	}
	if err != nil {
		return fmt.Errorf("the object was stored, but could not be locked: %w", err)
	}
	return nil
}

func (r *request) retain(info gateway.Info, kept retention) error {
	return r.client.Retain(r.ctx, info.Path, kept.until, gateway.RetainOptions{Version: info.Version, Governance: kept.mode != compliance})
}

// lockable opens the version that a request about its lock names.
func (r *request) lockable() (gateway.Info, error) {
	o, err := r.object()
	switch {
	case err != nil:
		return o.info, err
	case !r.bucket.Protected:
		return o.info, errNoLock
	case o.file == nil:
		return o.info, s3err.InvalidRequest.New("a key that ends in a slash is a folder, which has no lock")
	}
	return o.info, nil
}

type retentionDocument struct {
	XMLName         xml.Name `xml:"Retention"`
	Mode            string
	RetainUntilDate string
}

func getRetention(r *request) error {
	info, err := r.lockable()
	if err != nil {
		return err
	}
	kept := r.bucket.retentionOf(info)
	if kept.mode == "" {
		return s3err.NoSuchObjectLockConfiguration.New("the version has no retention")
	}
	return r.reply(retentionDocument{Mode: kept.mode, RetainUntilDate: timestamp(kept.until)})
}

func putRetention(r *request) error {
	var document retentionDocument
	bypass, err := r.flag(bypassHeader)
	if err := cmp.Or(err, r.readXML(maxSettings, &document)); err != nil {
		return err
	}
	asked, err := parseRetention(document.Mode, document.RetainUntilDate, s3err.MalformedXML)
	if err != nil {
		return err
	}
	info, err := r.lockable()
	if err != nil {
		return err
	}
	present := r.bucket.retentionOf(info)
	extends := asked.mode == present.mode && !asked.until.Before(present.until)
	switch {
	case extends || present.until.Before(time.Now()):
	case present.mode == compliance:
		return s3err.AccessDenied.New("the version is retained for compliance until %s, and that can only be extended", timestamp(present.until))
	case !bypass:
		return s3err.AccessDenied.New("the version is retained until %s; a manager can change that with %s", timestamp(present.until), bypassHeader)
	}
	if err := r.retain(info, asked); err != nil {
		return err
	}
	if asked.mode == compliance && present.mode == governance {
		return r.retain(info, retention{}) // In S3 the new date replaces the old.
	}
	return nil
}

type legalHold struct {
	XMLName xml.Name `xml:"LegalHold"`
	Status  string
}

func getLegalHold(r *request) error {
	info, err := r.lockable()
	if err != nil {
		return err
	}
	if info.Held {
		return r.reply(legalHold{Status: holdOn})
	}
	return r.reply(legalHold{Status: holdOff})
}

// putLegalHold holds or releases the key, with all its versions.
func putLegalHold(r *request) error {
	var asked legalHold
	if err := r.readXML(maxSettings, &asked); err != nil {
		return err
	}
	if asked.Status != holdOn && asked.Status != holdOff {
		return s3err.MalformedXML.New("the status must be ON or OFF")
	}
	info, err := r.lockable()
	if err != nil {
		return err
	}
	if asked.Status == holdOn {
		return r.client.SetHold(r.ctx, info.Path)
	}
	return r.release(info.Path)
}

func (r *request) release(path string) error {
	holds, err := r.client.Holds(r.ctx, path)
	if err != nil {
		return err
	}
	for _, hold := range holds {
		if len(hold.Path) < len(path) {
			return s3err.AccessDenied.New("the hold is on the folder %q; `decstore hold clear` clears it", hold.Path)
		}
	}
	if err := r.client.ClearHold(r.ctx, path); !fault.Is(err, fault.NotFound) {
		return err
	}
	return nil
}
