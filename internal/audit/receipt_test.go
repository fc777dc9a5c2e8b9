package audit

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/decstore/decstore/internal/fault"
)

const sampleReceipt = `{
  "format": 1, "channel": "c", "chaincode": "d", "block": 29, "block_hash": "f3", "tx": "90",
  "time": "2026-03-31T12:00:00Z", "member": "user1@org1", "org": "org1", "space": "Verträge", "opaque_path": "37/Vy",
  "version": 1, "size": 0, "code": "xor", "segment_size": 4194304, "key": "39", "sealed": "47"
}
`

func TestReceiptAsEditorsSaveIt(t *testing.T) {
	want := must(ReadReceipt(strings.NewReader(sampleReceipt)))
	if want.Space != "Verträge" || want.Block != 29 {
		t.Fatalf("got %+v", want)
	}
	for name, text := range map[string]string{
		"byte-order mark": "\uFEFF" + sampleReceipt,
		"CRLF":            strings.ReplaceAll(sampleReceipt, "\n", "\r\n"),
		"UTF-16":          must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sampleReceipt)),
		"escapes":         strings.Replace(sampleReceipt, "ä", `\u00e4`, 1),
		"reordered":       strings.NewReplacer(`"format": 1`, `"sealed": "47"`, `"sealed": "47"`, `"format": 1`).Replace(sampleReceipt),
	} {
		if got, err := ReadReceipt(strings.NewReader(text)); got != want {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestWhatIsNotAReceipt(t *testing.T) {
	with := func(old, changed string) string { return strings.Replace(sampleReceipt, old, changed, 1) }
	for text, want := range map[string]string{
		"":                                    "not JSON",
		"null":                                "not a JSON object",
		"[" + sampleReceipt + "]":             "not a JSON object",
		sampleReceipt + sampleReceipt:         "not JSON",
		strings.Repeat(" ", maxReceipt) + "1": "1 MiB",
		`{"format": 3}`:                       "format 3",
		with(`"format": 1`, `"format": 2`):    `lacks the field "parts"`,
		with(`{`, `{"parts": "",`):            `a field "parts"`,
		with(`"size": 0,`, ""):                `lacks the field "size"`,
		with(`"size": 0`, `"size": null`):     `"size" cannot be null`,
		with(`"block": 29`, `"block": -1`):    `"block" cannot be -1`,
		with(`"org"`, `"Org"`):                `lacks the field "org"`,
		with(`{`, `{"org": "org2",`):          `"org" twice`,
		with(`{`, `{"Org": "org2",`):          `a field "Org"`,
	} {
		if _, err := ReadReceipt(strings.NewReader(text)); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestEveryFieldIsCompared(t *testing.T) {
	for field := range reflect.TypeFor[Receipt]().Fields() {
		var r Receipt
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch value := reflect.ValueOf(&r).Elem().FieldByIndex(field.Index); {
		case value.CanInt():
			value.SetInt(1)
		case value.CanUint():
			value.SetUint(1)
		default:
			value.SetString("x")
		}
		if got := r.Differences(Receipt{}); len(got) != 1 || !strings.HasPrefix(got[0], name+": ") {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func FuzzReadReceipt(f *testing.F) {
	f.Add([]byte(sampleReceipt))
	f.Add([]byte("\xff\xfe{\x00}\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := ReadReceipt(bytes.NewReader(data))
		if err != nil {
			if !fault.Is(err, fault.Invalid) {
				t.Fatal(err)
			}
			return
		}
		var again Receipt
		if err := json.Unmarshal(must(json.Marshal(r)), &again); err != nil || again != r {
			t.Errorf("%+v reads back as %+v, %v", r, again, err)
		}
	})
}
