package xmlbody

import (
	"encoding/xml"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

type shared struct{ Note string }

type document struct {
	XMLName xml.Name `xml:"Root"`
	shared
	Items []struct {
		Size *int
	} `xml:"Item"`
}

var cases = map[string]error{
	`<?xml version="1.0"?><Root xmlns="x"><Note>a</Note><Item><Size>1</Size></Item><Item/></Root>`: nil,

	`<Root><Other/></Root>`:                     s3err.NotImplemented,
	`<Root><Item><Note/></Item></Root>`:         s3err.NotImplemented,
	`<Root><Note><b/></Note></Root>`:            s3err.NotImplemented,
	`<Root><XMLName/></Root>`:                   s3err.NotImplemented,
	`<Root><Note>a</Note><Note>b</Note></Root>`: s3err.MalformedXML,
	`<Root><Item><Size>x</Size></Item></Root>`:  s3err.MalformedXML,
	`<Root/><Root/>`:                            s3err.MalformedXML,
	`<Other/>`:                                  s3err.MalformedXML,
	`<Root>`:                                    s3err.MalformedXML,
	``:                                          s3err.MalformedXML,

	`<!DOCTYPE Root [<!ENTITY e "text">]><Root><Note>&e;</Note></Root>`: s3err.MalformedXML,
}

func TestDecode(t *testing.T) {
	for text, want := range cases {
		if err := Decode([]byte(text), new(document)); !errors.Is(err, want) {
			t.Errorf("%s gives %v, not %v", text, err, want)
		}
	}
	many := "<Root>" + strings.Repeat("<Item/>", MaxElements+1) + "</Root>"
	if err := Decode([]byte(many), new(document)); !errors.Is(err, s3err.MalformedXML) {
		t.Errorf("too many elements give %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for text := range cases {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var first, second document
		if err := Decode(text, &first); err != nil {
			if !errors.Is(err, s3err.MalformedXML) && !errors.Is(err, s3err.NotImplemented) {
				t.Errorf("%v has no code", err)
			}
			return
		}
		again, _ := xml.Marshal(first)
		if err := Decode(again, &second); err != nil || first.Note != second.Note || !reflect.DeepEqual(first.Items, second.Items) {
			t.Errorf("%+v is written as %s, which gives %+v, %v", first, again, second, err)
		}
	})
}
