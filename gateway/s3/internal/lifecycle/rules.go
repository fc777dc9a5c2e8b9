// Package lifecycle is a bucket's rules for what expires, and when. It only judges.
package lifecycle

import (
	"encoding/xml"
	"slices"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

const (
	maxID   = 255
	maxDays = 100 * 366
)

// Configuration is S3's document, without transitions.
type Configuration struct {
	XMLName xml.Name `xml:"LifecycleConfiguration"`
	Rules   []Rule   `xml:"Rule"`
}

// Rule has either a Prefix, which is the older form, or a Filter.
type Rule struct {
	ID     string
	Prefix *string
	Filter *Filter
	Status string

	Expiration *Expiration
	Noncurrent *Noncurrent `xml:"NoncurrentVersionExpiration"`
	Abort      *Abort      `xml:"AbortIncompleteMultipartUpload"`
}

// Filter has one condition, or several under And.
type Filter struct {
	Conditions
	And *Conditions
}

// Conditions must all hold.
type Conditions struct {
	Prefix      *string
	Tags        []Tag  `xml:"Tag"`
	GreaterThan *int64 `xml:"ObjectSizeGreaterThan"`
	LessThan    *int64 `xml:"ObjectSizeLessThan"`
}

// Tag is one that an object must have.
type Tag struct {
	Key   string
	Value string
}

// Expiration deletes the latest version, as a delete with no version id does.
type Expiration struct {
	Date *string
	Days *int
	// Marker asks for what always happens: a delete marker goes with the last version.
	Marker *bool `xml:"ExpiredObjectDeleteMarker"`
}

// Noncurrent purges versions some days after they were replaced, but for the newest of them.
type Noncurrent struct {
	Days  int `xml:"NoncurrentDays"`
	Newer int `xml:"NewerNoncurrentVersions,omitempty"`
}

// Abort ends multipart uploads.
type Abort struct {
	Days int `xml:"DaysAfterInitiation"`
}

// Check refuses what S3 refuses. Only a Configuration that passes can judge.
func (c Configuration) Check() error {
	if len(c.Rules) == 0 {
		return s3err.MalformedXML.New("a configuration needs a rule")
	}
	ids := map[string]bool{}
	for _, rule := range c.Rules {
		if len(rule.ID) > maxID || ids[rule.ID] {
			return s3err.InvalidArgument.New("each rule needs an ID of its own, of up to %d bytes", maxID)
		}
		ids[rule.ID] = true
		if err := rule.check(); err != nil {
			return err
		}
	}
	return nil
}

func (r Rule) check() error {
	switch {
	case r.Status != "Enabled" && r.Status != "Disabled":
		return s3err.MalformedXML.New("a rule's status is Enabled or Disabled")
	case r.Prefix != nil && r.Filter != nil:
		return s3err.MalformedXML.New("a rule has a Prefix or a Filter, and not both")
	case r.Filter != nil && r.Filter.And != nil && !r.Filter.isEmpty():
		return s3err.MalformedXML.New("a Filter with And has all its conditions there")
	case r.Expiration == nil && r.Noncurrent == nil && r.Abort == nil:
		return s3err.InvalidRequest.New("a rule needs an action")
	case r.Noncurrent != nil && (!isDays(r.Noncurrent.Days) || r.Noncurrent.Newer < 0):
		return s3err.InvalidArgument.New("NoncurrentDays is from 1 to %d, and NewerNoncurrentVersions is not negative", maxDays)
	case r.Abort != nil && !isDays(r.Abort.Days):
		return s3err.InvalidArgument.New("DaysAfterInitiation is from 1 to %d", maxDays)
	case r.Abort != nil && !r.conditions().isOnlyPrefix():
		return s3err.InvalidRequest.New("a rule for uploads can filter only by prefix")
	case r.Expiration != nil:
		return r.Expiration.check()
	}
	return nil
}

func isDays(days int) bool { return days >= 1 && days <= maxDays }

func (c Conditions) isEmpty() bool { return c.Prefix == nil && c.isOnlyPrefix() }

func (c Conditions) isOnlyPrefix() bool {
	return c.Tags == nil && c.GreaterThan == nil && c.LessThan == nil
}

func (e Expiration) check() error {
	given := slices.DeleteFunc([]bool{e.Date != nil, e.Days != nil, e.Marker != nil}, func(is bool) bool { return !is })
	switch {
	case len(given) != 1:
		return s3err.MalformedXML.New("an Expiration has one of Date, Days and ExpiredObjectDeleteMarker")
	case e.Days != nil && !isDays(*e.Days):
		return s3err.InvalidArgument.New("Days is from 1 to %d", maxDays)
	case e.Date != nil && !isMidnight(*e.Date):
		return s3err.InvalidArgument.New("Date must be a midnight in UTC, like 2036-01-31T00:00:00Z")
	}
	return nil
}

func isMidnight(text string) bool {
	date, err := time.Parse(time.RFC3339, text)
	return err == nil && !date.IsZero() && date.Equal(date.Truncate(day))
}

func (r Rule) conditions() Conditions {
	switch {
	case r.Filter == nil:
		return Conditions{Prefix: r.Prefix}
	case r.Filter.And != nil:
		return *r.Filter.And
	}
	return r.Filter.Conditions
}
