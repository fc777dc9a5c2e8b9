// Package form reads the POST form with which a browser uploads an object, and checks it
// against the policy that was signed.
package form

import (
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"strings"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// MaxHead bounds all that comes before the file's content. It is read before the caller is known.
const MaxHead = 64 << 10

// Form is a form whose file has not been read.
type Form struct {
	// Fields are those before the file, named in lower case. S3 ignores any after it.
	Fields map[string]string
	// File fails if it is not of a size that the policy allows.
	File io.Reader
}

// Read reads a form up to its file. It puts the file's name for ${filename} in the key.
func Read(contentType string, body io.Reader) (*Form, error) {
	kind, parameters, err := mime.ParseMediaType(contentType)
	if err != nil || kind != "multipart/form-data" {
		return nil, s3err.MalformedPOSTRequest.New("a POST to a bucket must be multipart/form-data")
	}
	head := &io.LimitedReader{R: body, N: MaxHead}
	parts := multipart.NewReader(head, parameters["boundary"])
	fields := map[string]string{}
	for {
		part, err := parts.NextRawPart()
		if err != nil {
			return nil, explain(err, head)
		}
		name := strings.ToLower(part.FormName())
		if name == "file" {
			head.N = math.MaxInt64
			fields["key"] = strings.Replace(fields["key"], "${filename}", part.FileName(), 1)
			return &Form{Fields: fields, File: part}, nil
		}
		value, err := io.ReadAll(part)
		if err != nil {
			return nil, explain(err, head)
		}
		if _, repeated := fields[name]; repeated {
			return nil, s3err.InvalidArgument.New("the form has the field %.60q twice", name)
		}
		fields[name] = string(value)
	}
}

func explain(err error, head *io.LimitedReader) error {
	switch {
	case head.N == 0:
		return s3err.MaxMessageLengthExceeded.New("the fields before the file can take %d bytes at most", MaxHead)
	case errors.Is(err, io.EOF):
		return s3err.InvalidArgument.New("the form has no field called file")
	}
	return s3err.MalformedPOSTRequest.New("the form does not parse: %.100v", err)
}

// sized fails, instead of ending, unless what it reads is of a size between two bounds.
type sized struct {
	source      io.Reader
	least, most int64
	read        int64
}

func (s *sized) Read(p []byte) (int, error) {
	n, err := s.source.Read(p)
	s.read += int64(n)
	switch {
	case s.read > s.most:
		return 0, s3err.EntityTooLarge.New("the policy allows %d bytes at most", s.most)
	case s.read < s.least && errors.Is(err, io.EOF):
		return 0, s3err.EntityTooSmall.New("the policy asks for at least %d bytes", s.least)
	}
	return n, err
}
