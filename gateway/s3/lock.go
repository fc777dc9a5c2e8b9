package s3

import (
	"cmp"
	"encoding/xml"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

// Object lock is enabled in a protected space, and its default retention is the space's own.

const (
	compliance = "COMPLIANCE"
	governance = "GOVERNANCE"

	day  = record.Seconds(24 * time.Hour / time.Second)
	year = 365 * day
)

type lockConfiguration struct {
	XMLName           xml.Name `xml:"ObjectLockConfiguration"`
	ObjectLockEnabled string
	Rule              *lockRule
}

type lockRule struct {
	DefaultRetention defaultRetention
}

type defaultRetention struct {
	Mode  string
	Days  *int32
	Years *int32
}

func isLockMode(mode string) bool { return mode == compliance || mode == governance }

func (b bucket) defaultMode() string {
	if b.Governance {
		return governance
	}
	return compliance
}

// getLockConfiguration rounds a period up to whole days.
func getLockConfiguration(r *request) error {
	if !r.bucket.Protected {
		return cmp.Or(r.bucket.checkGrant(r.ctx), s3err.ObjectLockConfigurationNotFoundError.New("the bucket does not have object lock"))
	}
	configuration := lockConfiguration{ObjectLockEnabled: enabled}
	if period := r.bucket.Retain; period > 0 {
		retention := defaultRetention{Mode: r.bucket.defaultMode()}
		if period%year == 0 {
			retention.Years = new(int32(period / year))
		} else {
			retention.Days = new(int32((period + day - 1) / day))
		}
		configuration.Rule = &lockRule{DefaultRetention: retention}
	}
	return r.replyIfGranted(configuration)
}

func putLockConfiguration(r *request) error {
	var configuration lockConfiguration
	if err := r.readXML(maxSettings, &configuration); err != nil {
		return err
	}
	if configuration.ObjectLockEnabled != enabled {
		return s3err.MalformedXML.New("ObjectLockEnabled must be Enabled")
	}
	if r.bucket.writesNull() && !r.bucket.Protected {
		return s3err.InvalidBucketState.New("versioning must be enabled before object lock")
	}
	change := record.KeepingChange{Protect: true, Retain: new(record.Seconds(0)), Governance: new(false)}
	if configuration.Rule != nil {
		period, err := configuration.Rule.DefaultRetention.period()
		if err != nil {
			return err
		}
		change.Retain = &period
		change.Governance = new(configuration.Rule.DefaultRetention.Mode == governance)
	}
	return r.bucket.change(r.ctx, change)
}

func (d defaultRetention) period() (period record.Seconds, err error) {
	switch {
	case !isLockMode(d.Mode) || (d.Days == nil) == (d.Years == nil):
		return 0, s3err.MalformedXML.New("a default retention has the mode COMPLIANCE or GOVERNANCE, and either Days or Years")
	case d.Days != nil:
		period = record.Seconds(*d.Days) * day
	default:
		period = record.Seconds(*d.Years) * year
	}
	if period <= 0 || period > record.MaxPeriod {
		return 0, s3err.InvalidRetentionPeriod.New("a default retention is from a day to 100 years")
	}
	return period, nil
}
