package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/decstore/decstore/internal/fault"
)

type sample struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
}

func TestWriteReplacesAndLeavesNothingElse(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	path := filepath.Join(dir, "a.json")
	var got sample
	if err := ReadJSON(path, 1, &got); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
	if err := errors.Join(WriteJSON(path, sample{1, "a longer name"}), WriteJSON(path, sample{1, "b"}), ReadJSON(path, 1, &got)); err != nil || got.Name != "b" {
		t.Fatalf("read %v, %v", got, err)
	}
	if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %v", info.Mode())
	}
	if err := ReadJSON(path, 2, &got); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), path) {
		t.Errorf("another format gives %v", err)
	}
	if WriteFile(dir, []byte("over a folder")) == nil {
		t.Error("a file replaced a folder")
	}
	for _, folder := range []string{dir, filepath.Dir(dir)} {
		if entries, _ := os.ReadDir(folder); len(entries) != 1 {
			t.Errorf("%s holds %v", folder, entries)
		}
	}
}

func TestDecodeFollowsByteOrderMarks(t *testing.T) {
	const text = "{\"format\": 1,\r\n\"name\": \"é\"}\r\n"
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(text)
	for _, data := range []string{text, "\ufeff" + text, little, big} {
		var got sample
		if err := DecodeJSON([]byte(data), 1, &got); err != nil || got.Name != "é" {
			t.Errorf("%q gives %v, %v", data, got, err)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for _, data := range []string{"", "null", "{}", "[]", `{"format":2}`, `{"format":"1"}`, `{"format":1`, `{"format":1}{}`, `{"format":1,"name":3}`} {
		if err := DecodeJSON([]byte(data), 1, new(sample)); !fault.Is(err, fault.Invalid) {
			t.Errorf("%q gives %v", data, err)
		}
	}
}

func FuzzDecodeJSON(f *testing.F) {
	f.Add([]byte(`{"format":1,"name":"a"}`))
	f.Add([]byte("\xff\xfe{\x00}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var got sample
		if err := DecodeJSON(data, 1, &got); err == nil && got.Format != 1 || err != nil && !fault.Is(err, fault.Invalid) {
			t.Errorf("%q gives %v, %v", data, got, err)
		}
	})
}
