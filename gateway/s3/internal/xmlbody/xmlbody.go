// Package xmlbody decodes the XML documents in requests. It refuses an element for which
// the target has no field, so that nothing is accepted and ignored.
package xmlbody

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"reflect"
	"strings"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// MaxElements bounds the elements of one document, and so the memory that it takes.
const MaxElements = 100_000

// Decode fills in the struct that into points to. Its fields' tags must be plain names,
// without ">".
func Decode(document []byte, into any) error {
	c := checker{decoder: xml.NewDecoder(bytes.NewReader(document))}
	err := c.checkDocument(reflect.TypeOf(into))
	if err == nil {
		err = xml.Unmarshal(document, into)
	}
	if _, hasCode := errors.AsType[*s3err.Error](err); err != nil && !hasCode {
		return s3err.MalformedXML.New("the body is not the expected XML: %.200v", err)
	}
	return err
}

type checker struct {
	decoder  *xml.Decoder
	elements int
}

func (c *checker) checkDocument(target reflect.Type) error {
	roots := 0
	for {
		token, err := c.decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		start, isStart := token.(xml.StartElement)
		if !isStart {
			continue
		}
		roots++
		if roots > 1 {
			return errors.New("it has two root elements")
		}
		if err := c.checkChildren(start.Name.Local, target); err != nil {
			return err
		}
	}
}

// checkChildren reads to the end of an element. It goes no deeper than the target's type.
func (c *checker) checkChildren(parent string, target reflect.Type) error {
	seen := map[string]bool{}
	for {
		token, err := c.decoder.Token()
		if err != nil {
			return err
		}
		if _, isEnd := token.(xml.EndElement); isEnd {
			return nil
		}
		start, isStart := token.(xml.StartElement)
		if !isStart {
			continue
		}
		c.elements++
		name := start.Name.Local
		field := fieldType(target, name)
		switch {
		case c.elements > MaxElements:
			return s3err.MalformedXML.New("the body has more than %d elements", MaxElements)
		case field == nil:
			return s3err.NotImplemented.New("the element %.60s in %.60s is not implemented", name, parent)
		case seen[name] && field.Kind() != reflect.Slice:
			return s3err.MalformedXML.New("%.60s has more than one %s", parent, name)
		}
		seen[name] = true
		if err := c.checkChildren(name, field); err != nil {
			return err
		}
	}
}

// fieldType returns the type of the field that takes an element, or nil.
func fieldType(target reflect.Type, element string) reflect.Type {
	for target.Kind() == reflect.Pointer || target.Kind() == reflect.Slice {
		target = target.Elem()
	}
	if target.Kind() != reflect.Struct {
		return nil
	}
	for _, field := range reflect.VisibleFields(target) {
		name, _, _ := strings.Cut(field.Tag.Get("xml"), ",")
		if name == "" {
			name = field.Name
		}
		if name == element && field.IsExported() && !field.Anonymous && field.Name != "XMLName" {
			return field.Type
		}
	}
	return nil
}
