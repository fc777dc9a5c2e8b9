package s3

import (
	"encoding/xml"
	"maps"
	"net/url"
	"slices"
	"unicode/utf8"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

// S3's limits on tags. The lengths are in characters.
const (
	maxObjectTags = 10
	maxBucketTags = 50
	maxTagKey     = 128
	maxTagValue   = 256
)

type tagging struct {
	XMLName xml.Name `xml:"Tagging"`
	TagSet  struct {
		Tag []tag
	}
}

type tag struct {
	Key   string
	Value string
}

func taggingOf(tags map[string]string) (t tagging) {
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		t.TagSet.Tag = append(t.TagSet.Tag, tag{Key: key, Value: tags[key]})
	}
	return t
}

func checkTags(list []tag, limit int) (map[string]string, error) {
	if len(list) > limit {
		return nil, s3err.InvalidTag.New("there can be %d tags at most", limit)
	}
	tags := map[string]string{}
	for _, t := range list {
		_, repeated := tags[t.Key]
		switch {
		case repeated:
			return nil, s3err.InvalidTag.New("the tag %.130q is given twice", t.Key)
		case t.Key == "" || !isText(t.Key, maxTagKey) || !isText(t.Value, maxTagValue):
			return nil, s3err.InvalidTag.New("a tag's key has 1 to %d characters, and its value up to %d", maxTagKey, maxTagValue)
		}
		tags[t.Key] = t.Value
	}
	return tags, nil
}

func isText(text string, limit int) bool {
	return utf8.ValidString(text) && utf8.RuneCountInString(text) <= limit
}

// tagsInHeader reads x-amz-tagging, which is like a URL's query.
func tagsInHeader(header string) (map[string]string, error) {
	pairs, err := url.ParseQuery(header)
	if err != nil {
		return nil, s3err.InvalidArgument.New("x-amz-tagging must be like key=value&other=value")
	}
	var list []tag
	for key, values := range pairs {
		for _, value := range values {
			list = append(list, tag{Key: key, Value: value})
		}
	}
	return checkTags(list, maxObjectTags)
}

func (r *request) readTags(limit int) (map[string]string, error) {
	var asked tagging
	if err := r.readXML(maxSettings, &asked); err != nil {
		return nil, err
	}
	return checkTags(asked.TagSet.Tag, limit)
}

func getObjectTagging(r *request) error {
	o, err := r.object()
	if err != nil {
		return err
	}
	return r.reply(taggingOf(attributesOf(o.info).Tags))
}

func putObjectTagging(r *request) error {
	tags, err := r.readTags(maxObjectTags)
	if err != nil {
		return err
	}
	return r.setTags(tags)
}

func deleteObjectTagging(r *request) error {
	if err := r.setTags(nil); err != nil {
		return err
	}
	return r.noContent()
}

func (r *request) setTags(tags map[string]string) error {
	o, err := r.object()
	if err != nil {
		return err
	}
	if o.file != nil {
		return r.engines.History.SetTags(r.ctx, refOf(o.info), tags)
	}
	attributes := attributesOf(o.info)
	attributes.Tags = tags
	return r.engines.Documents.DescribeFolder(r.ctx, o.info.Path, attributes)
}

func getBucketTagging(r *request) error {
	return r.replyWithDocument(record.DocumentTags, s3err.NoSuchTagSet)
}

func putBucketTagging(r *request) error {
	tags, err := r.readTags(maxBucketTags)
	if err != nil {
		return err
	}
	if err := r.setDocument(record.DocumentTags, taggingOf(tags)); err != nil {
		return err
	}
	return r.noContent()
}

func deleteBucketTagging(r *request) error { return r.deleteDocument(record.DocumentTags) }
