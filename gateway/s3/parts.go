package s3

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

// The parts of a complete object are numbered from 1 with no gaps, whatever numbers they were sent under.

// partsOf returns the list of an object's parts, which is empty if it was put whole.
func (r *request) partsOf(o object) (*download.File, record.PieceList, error) {
	if o.file == nil {
		return nil, nil, nil
	}
	f, err := r.engines.Downloader.Open(r.ctx, o.info.Path, o.info.Version)
	if err != nil {
		return nil, nil, err
	}
	if f.Version.ID.String() != o.info.ETag {
		return nil, nil, errNoVersion
	}
	list, err := f.List(r.ctx)
	return f, list, err
}

// sendPart answers a get or a head with a partNumber.
func (r *request) sendPart(o object) error {
	number, err := r.partNumber()
	if err != nil {
		return err
	}
	if r.header.Get("Range") != "" {
		return s3err.InvalidRequest.New("a request cannot have both a Range and a partNumber")
	}
	f, list, err := r.partsOf(o)
	switch {
	case err != nil:
		return err
	case number > max(len(list), 1):
		return s3err.InvalidPart.New("the object's last part is number %d", max(len(list), 1))
	case len(list) == 0:
		return r.send(o, front.Span{Length: o.info.Size, Partial: o.info.Size > 0})
	}
	span := front.Span{Length: list[number-1].Size, Partial: list[number-1].Size > 0}
	for _, earlier := range list[:number-1] {
		span.Offset += earlier.Size
	}
	if strings.EqualFold(r.header.Get("X-Amz-Checksum-Mode"), "ENABLED") {
		r.header.Del("X-Amz-Checksum-Mode") // The object's checksum is not that of what is sent.
		if err := r.setPartChecksum(o, f, number); err != nil {
			return err
		}
	}
	r.w.Header().Set("X-Amz-Mp-Parts-Count", strconv.Itoa(len(list)))
	return r.send(o, span)
}

func (r *request) setPartChecksum(o object, f *download.File, number int) error {
	whole := checksumOf(o.info)
	if whole.Algorithm == "" {
		return nil
	}
	parts, err := f.Pieces(r.ctx, number-1, number)
	if err != nil {
		return err
	}
	setChecksumHeaders(r.w.Header(), checksumOf(partInfo(parts[0])))
	r.w.Header().Set(checksumTypeHeader, checksumType(whole))
	return nil
}

type objectParts struct {
	PartsCount           int
	PartNumberMarker     int
	NextPartNumberMarker int
	MaxParts             int
	IsTruncated          bool
	Part                 []listedPart
}

// objectParts returns that attribute of an object, and nil for one that was put whole.
func (r *request) objectParts(o object) (*objectParts, error) {
	after, badMarker := parseCount("x-amz-part-number-marker", r.header.Get("X-Amz-Part-Number-Marker"), 0)
	limit, badLimit := parseCount("x-amz-max-parts", r.header.Get("X-Amz-Max-Parts"), maxPage)
	if err := cmp.Or(badMarker, badLimit); err != nil {
		return nil, err
	}
	f, list, err := r.partsOf(o)
	if err != nil || len(list) == 0 {
		return nil, err
	}
	answer := &objectParts{PartsCount: len(list), PartNumberMarker: after, MaxParts: min(limit, maxPage)}
	from := min(after, len(list))
	to := min(from+answer.MaxParts, len(list))
	answer.NextPartNumberMarker = to
	answer.IsTruncated = to > from && to < len(list)
	parts, err := f.Pieces(r.ctx, from, to)
	for i, p := range parts {
		listed := listedPart{PartNumber: from + i + 1, Size: p.Size}
		if checksumOf(o.info).Algorithm != "" {
			listed.checksumFields = checksumFieldsOf(checksumOf(partInfo(p)))
		}
		answer.Part = append(answer.Part, listed)
	}
	return answer, err
}
