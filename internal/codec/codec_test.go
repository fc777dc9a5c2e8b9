package codec

import (
	"bytes"
	"encoding/hex"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

// sample is the tag "t/1", 300, 7, the bytes ff 00, the text "é" and the fixed bytes 01 02.
const sample = "03742f31" + "ac02" + "07" + "02ff00" + "02c3a9" + "0102"

func unhex(text string) []byte {
	data, _ := hex.DecodeString(text)
	return data
}

// recode reads the fields of sample and writes them again.
func recode(data []byte) (Buffer, error) {
	r, fixed := NewReader("t/1", data), make([]byte, 2)
	b := New("t/1").Uint(r.Uint()).Int(r.Int(7)).Bytes(r.Bytes()).Text(r.Text())
	r.Fixed(fixed)
	return b.Fixed(fixed), r.Close()
}

func TestVector(t *testing.T) {
	b := New("t/1").Uint(300).Int(7).Bytes([]byte{0xff, 0}).Text("é").Fixed([]byte{1, 2})
	if got := hex.EncodeToString(b); got != sample {
		t.Errorf("encodes as %s", got)
	}
	if again, err := recode(b); err != nil || !bytes.Equal(again, b) {
		t.Errorf("decodes as %x, %v", again, err)
	}
}

func TestMustFail(t *testing.T) {
	cases := map[string]string{
		"another version":       "03742f32" + sample[8:],
		"a trailing byte":       sample + "00",
		"a padded number":       sample[:8] + "ac8200" + sample[12:],
		"a number over 64 bits": sample[:8] + "ffffffffffffffffff02" + sample[12:],
		"a number out of range": sample[:12] + "08" + sample[14:],
		"a length past the end": sample[:14] + "08" + sample[16:],
		"a length of 2^63":      sample[:14] + "80808080808080808001" + sample[16:],
	}
	for n := 0; n < len(sample); n += 2 {
		cases["cut to "+sample[:n]] = sample[:n]
	}
	for name, text := range cases {
		if _, err := recode(unhex(text)); !fault.Is(err, fault.Invalid) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFirstFaultStays(t *testing.T) {
	r := NewReader("t/1", unhex(sample))
	r.Fail("first")
	r.Fail("second")
	if r.Uint() != 0 || r.Text() != "" || r.Close().Error() != "cannot decode t/1: first" {
		t.Errorf("after a fault: %v", r.Err())
	}
}

func FuzzOneEncoding(f *testing.F) {
	f.Add(unhex(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		if again, err := recode(data); err == nil && !bytes.Equal(again, data) {
			t.Errorf("%x is a second encoding of %x", data, again)
		}
	})
}
