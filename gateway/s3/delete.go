package s3

import (
	"cmp"
	"encoding/xml"
	"net/http"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

const (
	maxDeletes = 1000
	// maxDeleteBody has room for maxDeletes keys of the greatest length.
	maxDeleteBody = 2 << 20
	// parallelDeletes fills the transactions that removals share.
	parallelDeletes = record.MaxBatch / 2
)

// deleteCheck returns the test of a delete's conditions, or nil if it has none.
func deleteCheck(h http.Header, size, modified string) (func(gateway.Info) error, error) {
	conditions := front.ConditionsOf(h)
	if !conditions.RestrictChange() && size == "" && modified == "" {
		return nil, nil
	}
	bytes, err := strconv.ParseInt(cmp.Or(size, "0"), 10, 64)
	if err != nil {
		return nil, s3err.InvalidArgument.New("the size in a condition must be a number")
	}
	date, err := parseConditionDate(modified)
	if err != nil {
		return nil, err
	}
	return func(info gateway.Info) error {
		switch {
		case size != "" && info.Size != bytes:
			return s3err.PreconditionFailed.New("the object has %d bytes", info.Size)
		case modified != "" && knownTime(info.Modified).Unix() != date.Unix():
			return s3err.PreconditionFailed.New("the object was modified on %s", timestamp(info.Modified))
		}
		return conditions.CheckChange(conditionsOn(info))
	}, nil
}

func parseConditionDate(text string) (time.Time, error) {
	for _, layout := range []string{http.TimeFormat, time.RFC3339} {
		if date, err := time.Parse(layout, text); err == nil || text == "" {
			return date, nil
		}
	}
	return time.Time{}, s3err.InvalidArgument.New("%.60q in a condition is not a date", text)
}

func deleteObject(r *request) error {
	id, badID := r.versionAsked()
	bypass, badFlag := r.flag(bypassHeader)
	check, badCondition := deleteCheck(r.header, r.header.Get("X-Amz-If-Match-Size"), r.header.Get("X-Amz-If-Match-Last-Modified-Time"))
	if err := cmp.Or(badID, badFlag, badCondition); err != nil {
		return err
	}
	marker, err := r.bucket.remove(r.ctx, removal{key: r.key, versionID: id, check: check, bypassGovernance: bypass})
	if err != nil {
		return err
	}
	if marker != "" {
		r.w.Header().Set(markerHeader, "true")
	}
	if id = cmp.Or(id, marker); id != "" {
		r.w.Header().Set(versionHeader, id)
	}
	return r.noContent()
}

type deleteRequest struct {
	XMLName xml.Name `xml:"Delete"`
	Object  []deleteItem
	Quiet   bool
}

type deleteItem struct {
	Key              string
	VersionID        string `xml:"VersionId"`
	ETag             string
	Size             string
	LastModifiedTime string
}

type deleteResult struct {
	XMLName xml.Name `xml:"DeleteResult"`
	Deleted []deleteOutcome
	Error   []deleteOutcome
}

type deleteOutcome struct {
	Key                   string
	VersionID             string `xml:"VersionId,omitempty"`
	DeleteMarker          bool   `xml:",omitempty"`
	DeleteMarkerVersionID string `xml:"DeleteMarkerVersionId,omitempty"`
	Code                  string `xml:",omitempty"`
	Message               string `xml:",omitempty"`
}

func deleteObjects(r *request) error {
	var asked deleteRequest
	bypass, err := r.flag(bypassHeader)
	if err := cmp.Or(err, r.readXML(maxDeleteBody, &asked)); err != nil {
		return err
	}
	if len(asked.Object) == 0 || len(asked.Object) > maxDeletes {
		return s3err.MalformedXML.New("a request can delete from 1 to %d objects", maxDeletes)
	}
	var result deleteResult
	for _, outcome := range r.deleteAll(asked.Object, bypass) {
		if outcome.Code != "" {
			result.Error = append(result.Error, outcome)
		} else if !asked.Quiet {
			result.Deleted = append(result.Deleted, outcome)
		}
	}
	return r.reply(result)
}

// deleteAll takes the items of one key in turn, since their transactions would conflict.
func (r *request) deleteAll(items []deleteItem, bypass bool) []deleteOutcome {
	byKey := map[string][]int{}
	for i, item := range items {
		byKey[item.Key] = append(byKey[item.Key], i)
	}
	outcomes := make([]deleteOutcome, len(items))
	var group errgroup.Group
	group.SetLimit(parallelDeletes)
	for _, positions := range byKey {
		revoked := r.caller.StillValid()
		group.Go(func() error {
			for _, i := range positions {
				outcomes[i] = r.deleteItem(items[i], bypass, revoked)
			}
			return nil
		})
	}
	_ = group.Wait() // Each failure is in its outcome.
	return outcomes
}

func (r *request) deleteItem(item deleteItem, bypass bool, refusal error) deleteOutcome {
	conditions := http.Header{}
	if item.ETag != "" {
		conditions.Set("If-Match", item.ETag)
	}
	check, badCondition := deleteCheck(conditions, item.Size, item.LastModifiedTime)
	err := cmp.Or(refusal, badCondition, checkVersionID(cmp.Or(item.VersionID, nullVersion)))
	marker := ""
	if err == nil {
		marker, err = r.bucket.remove(r.ctx, removal{key: item.Key, versionID: item.VersionID, check: check, bypassGovernance: bypass})
	}
	if err != nil {
		return deleteOutcome{Key: item.Key, VersionID: item.VersionID, Code: codeOf(err).Name, Message: messageOf(err)}
	}
	return deleteOutcome{Key: item.Key, VersionID: item.VersionID, DeleteMarker: marker != "", DeleteMarkerVersionID: marker}
}
