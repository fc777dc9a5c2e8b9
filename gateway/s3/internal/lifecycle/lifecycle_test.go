package lifecycle

import (
	"encoding/xml"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
)

func document(rule string) string {
	return "<LifecycleConfiguration><Rule><ID>r</ID><Status>Enabled</Status>" + rule + "</Rule></LifecycleConfiguration>"
}

func parse(text string) (c Configuration, err error) {
	if err := xmlbody.Decode([]byte(text), &c); err != nil {
		return c, err
	}
	return c, c.Check()
}

const (
	twoDays    = "<Expiration><Days>2</Days></Expiration>"
	tagged     = "<Tag><Key>k</Key><Value>v</Value></Tag>"
	noncurrent = "<NoncurrentVersionExpiration><NoncurrentDays>2</NoncurrentDays><NewerNoncurrentVersions>1</NewerNoncurrentVersions></NoncurrentVersionExpiration>"
	abort      = "<AbortIncompleteMultipartUpload><DaysAfterInitiation>2</DaysAfterInitiation></AbortIncompleteMultipartUpload>"
)

var (
	object = Object{Key: "logs/a", Size: 10, Tags: map[string]string{"k": "v"}, Since: time.Date(2030, 1, 1, 10, 0, 0, 0, time.UTC)}
	due    = time.Date(2030, 1, 4, 0, 0, 0, 0, time.UTC)

	filters = map[string]bool{
		"":                       true,
		"<Filter/>":              true,
		"<Prefix>logs/</Prefix>": true,
		"<Prefix>og</Prefix>":    false,

		"<Filter>" + tagged + "</Filter>":                                                       true,
		"<Filter><Tag><Key>other</Key><Value></Value></Tag></Filter>":                           false,
		"<Filter><And><Prefix>x</Prefix>" + tagged + "</And></Filter>":                          false,
		"<Filter><And><ObjectSizeLessThan>11</ObjectSizeLessThan>" + tagged + "</And></Filter>": true,
		"<Filter><ObjectSizeLessThan>10</ObjectSizeLessThan></Filter>":                          false,
		"<Filter><ObjectSizeGreaterThan>10</ObjectSizeGreaterThan></Filter>":                    false,
	}
)

func TestFilters(t *testing.T) {
	for filter, want := range filters {
		c, err := parse(document(filter + twoDays))
		if err != nil || c.Expires(object, due) != want {
			t.Errorf("%s: %v", filter, err)
		}
	}
}

func TestNothingIsDueEarly(t *testing.T) {
	text := document(twoDays + noncurrent + abort)
	c, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	disabled, _ := parse(strings.Replace(text, "Enabled", "Disabled", 1))
	judge := func(c Configuration, now time.Time) [4]bool {
		return [4]bool{c.Expires(object, now), c.Purges(object, 1, now), c.Aborts(object, now), c.Purges(object, 0, now)}
	}
	if judge(c, due.Add(-time.Second)) != [4]bool{} || judge(disabled, due) != [4]bool{} || judge(c, due) != [4]bool{true, true, true, false} {
		t.Error(judge(c, due.Add(-time.Second)), judge(disabled, due), judge(c, due))
	}
}

func TestRefusals(t *testing.T) {
	for rule, want := range map[string]error{
		"": s3err.InvalidRequest,
		"<Expiration><Days>0</Days></Expiration>":                    s3err.InvalidArgument,
		"<Expiration><Date>2030-01-01T01:00:00Z</Date></Expiration>": s3err.InvalidArgument,
		"<Expiration/>":                           s3err.MalformedXML,
		"<Prefix>a</Prefix><Filter/>" + twoDays:   s3err.MalformedXML,
		"<Filter>" + tagged + "</Filter>" + abort: s3err.InvalidRequest,
		"<Transition/>" + twoDays:                 s3err.NotImplemented,
		// Ignoring a condition would expire more than was meant.
		"<Filter><Suffix>.log</Suffix></Filter>" + twoDays:    s3err.NotImplemented,
		"<Filter><Prefix>a</Prefix><And/></Filter>" + twoDays: s3err.MalformedXML,
	} {
		if _, err := parse(document(rule)); !errors.Is(err, want) {
			t.Errorf("%s gives %v, not %v", rule, err, want)
		}
	}
}

// Rules are stored as they marshal, so that must not change what they mean.
func FuzzRules(f *testing.F) {
	for filter := range filters {
		f.Add(document(filter + twoDays + noncurrent))
	}
	f.Add(document(abort + "<Expiration><Date>2030-01-01T00:00:00Z</Date></Expiration>"))
	f.Fuzz(func(t *testing.T, text string) {
		c, err := parse(text)
		if err != nil {
			return
		}
		stored, _ := xml.Marshal(c)
		again, err := parse(string(stored))
		if err != nil || again.Expires(object, due) != c.Expires(object, due) || again.Purges(object, 1, due) != c.Purges(object, 1, due) {
			t.Errorf("the rules are stored as %s: %v", stored, err)
		}
	})
}

func TestBesideTrash(t *testing.T) {
	for rule, isSafe := range map[string]bool{
		"<Prefix>logs/</Prefix>" + twoDays + abort: true,
		noncurrent: false,
		"<Filter>" + tagged + "</Filter>" + twoDays:                              false,
		"<Filter><ObjectSizeLessThan>11</ObjectSizeLessThan></Filter>" + twoDays: false,
	} {
		c, err := parse(document(rule))
		safe, unchanged := c.BesideTrash()
		if err != nil || unchanged != isSafe || safe.Expires(object, due) != isSafe || safe.PurgesVersions() {
			t.Errorf("%s gives %+v, %v", rule, safe, err)
		}
	}
}
