package fault

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestKindsSurviveTheWire(t *testing.T) {
	want := map[Kind]int{
		"invalid": 400, "not_found": 404, "denied": 403, "conflict": 409, "precondition": 412,
		"stale": 503, "unavailable": 503, "full": 507, "damaged": 502, "internal": 500,
	}
	if len(statuses) != len(want) {
		t.Errorf("there are %d kinds", len(statuses))
	}
	for kind, status := range want {
		text := Encode(fmt.Errorf("put: %w", New(kind, "no %s", "room")))
		if text != "[decstore:"+string(kind)+"] put: no room" || kind.HTTPStatus() != status {
			t.Errorf("%s is %q and status %d", kind, text, kind.HTTPStatus())
		}
		if err := Decode("chaincode response 500, " + text); !errors.Is(err, kind) || err.Error() != "put: no room" {
			t.Errorf("%s comes back as %v", kind, err)
		}
	}
}

func TestOutermostKindCounts(t *testing.T) {
	err := New(Unavailable, "%w", New(Stale, "%w", io.EOF))
	if !Is(err, Denied, Unavailable) || Is(err, Stale) || !errors.Is(err, io.EOF) || errors.Is(err, Denied) {
		t.Errorf("the kind is %s", KindOf(err))
	}
	if KindOf(nil) != "" || KindOf(io.EOF) != Internal || Is(nil, Internal) {
		t.Error("nil, or an error of no kind, is misjudged")
	}
}

func TestDecodeRefuses(t *testing.T) {
	for _, text := range []string{"", "denied] no", "[decstore:denied", "[decstore:denied]", "[decstore:] no", "[decstore:DENIED] no", "[decstore:other] no"} {
		if err := Decode(text); err != nil {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("rpc error: [decstore:full] no room")
	f.Add("[decstore:not_found] \xff] [decstore:")
	f.Fuzz(func(t *testing.T, text string) {
		if err := Decode(text); err != nil && KindOf(err).HTTPStatus() == 0 {
			t.Errorf("%q gives the unknown kind %s", text, KindOf(err))
		}
		// No message, which may hold another's file name, can change the kind.
		wire := Encode(New(Denied, "%s", text))
		if err := Decode(wire); !utf8.ValidString(wire) || !Is(err, Denied) || err.Error() != strings.ToValidUTF8(text, "\uFFFD") {
			t.Errorf("%q comes back as %v", text, err)
		}
	})
}
