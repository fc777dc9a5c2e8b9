package s3

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
)

type uploadList struct {
	XMLName            xml.Name `xml:"ListMultipartUploadsResult"`
	Bucket             string
	Prefix             keyText
	Delimiter          *keyText
	MaxUploads         int
	EncodingType       string `xml:",omitempty"`
	IsTruncated        bool
	KeyMarker          keyText
	UploadIDMarker     string `xml:"UploadIdMarker"`
	NextKeyMarker      *keyText
	NextUploadIDMarker string `xml:"NextUploadIdMarker,omitempty"`
	Upload             []listedUpload
	CommonPrefixes     []commonPrefix
}

type listedUpload struct {
	Key          keyText
	UploadID     string `xml:"UploadId"`
	Initiator    owner
	Owner        owner
	StorageClass string
	Initiated    string
}

// uploadItem is an upload, or with no ID a common prefix.
type uploadItem struct {
	key string
	upload.MultipartInfo
}

func compareUploads(a, b uploadItem) int {
	return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.ID, b.ID))
}

func listMultipartUploads(r *request) error {
	s, err := r.selection("max-uploads")
	if err != nil {
		return err
	}
	marker := uploadItem{key: r.query.Get("key-marker")}
	marker.ID = r.query.Get("upload-id-marker")
	items, err := r.firstUploads(s, marker)
	if err != nil {
		return err
	}
	answer := uploadList{
		Bucket: r.bucket.Name, Prefix: s.text(s.prefix), Delimiter: s.optional(s.delimiter), MaxUploads: s.limit, EncodingType: s.encoding,
		KeyMarker: s.text(marker.key), UploadIDMarker: marker.ID, IsTruncated: s.limit > 0 && len(items) > s.limit,
	}
	for _, item := range items[:min(len(items), s.limit)] {
		answer.NextKeyMarker = new(s.text(item.key))
		answer.NextUploadIDMarker = item.ID
		if item.ID == "" {
			answer.CommonPrefixes = append(answer.CommonPrefixes, commonPrefix{s.text(item.key)})
			continue
		}
		answer.Upload = append(answer.Upload, listedUpload{
			Key: s.text(item.key), UploadID: item.ID, Initiator: ownerOf(item.Writer), Owner: ownerOf(item.Writer),
			StorageClass: "STANDARD", Initiated: timestamp(item.Started),
		})
	}
	return r.reply(answer)
}

// firstUploads reads all the bucket's uploads, and keeps those of one page and one more.
func (r *request) firstUploads(s selection, marker uploadItem) ([]uploadItem, error) {
	var items []uploadItem
	keepFirst := func() {
		slices.SortFunc(items, compareUploads)
		items = slices.Compact(items)
		items = items[:min(len(items), s.limit+1)]
	}
	for info, err := range r.engines.Multiparts.Walk(r.ctx, r.bucket.root()) {
		if err != nil {
			return nil, err
		}
		item := uploadItem{key: objectkey.Key(info.Path), MultipartInfo: info}
		rest, selected := strings.CutPrefix(item.key, s.prefix)
		if head, _, grouped := strings.Cut(rest, s.delimiter); grouped && s.delimiter != "" {
			item = uploadItem{key: s.prefix + head + s.delimiter}
		}
		passed := compareUploads(item, marker) <= 0 || (marker.ID == "" && item.key == marker.key)
		if selected && !passed {
			items = append(items, item)
		}
		if len(items) > 2*maxPage {
			keepFirst()
		}
	}
	keepFirst()
	return items, nil
}
