package hostile

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// Junk returns argument lists that are no request of any function.
func Junk() [][][]byte {
	lists := [][][]byte{nil, {nil}, {[]byte("{}"), []byte("\xff")}}
	for _, text := range []string{
		"\xff\xfe", "\x00", "null", "{}", "[]", "[null]", "[{}]", "1e999", `"text"`, `{"name":`, "{\"\xff\":\"\xff\"}",
		strings.Repeat("[", 20_000),
	} {
		lists = append(lists, [][]byte{[]byte(text)})
	}
	return lists
}

var (
	badTexts = []string{
		`""`, "\"\xff\xc0\"", `"\ud800"`, `"\u0000"`, `"\udbff\udfff"`, `"\u007f"`, `"../"`, `"AAAA"`, `"role:a@b"`,
		`"` + strings.Repeat("A", 20_000) + `"`,
	}
	badNumbers = []string{"0", "-1", "2", "2147483648", "9223372036854775807", "-9223372036854775808", "18446744073709551615", "0.5"}
)

// Mutations returns copies of a JSON request that each have one value replaced
// by a bad one, so that the rest gets it past the checks that come first.
func Mutations(request []byte) [][]byte {
	decoder := json.NewDecoder(bytes.NewReader(request))
	decoder.UseNumber()
	var root any
	if decoder.Decode(&root) != nil {
		return nil
	}
	const marker = "hostile value"
	var all [][]byte
	var visit func(value any, set func(any))
	visit = func(value any, set func(any)) {
		set(marker)
		template := Encode(root)
		set(value)
		for _, bad := range replacements(value) {
			all = append(all, bytes.Replace(template, Encode(marker), []byte(bad), 1))
		}
		switch v := value.(type) {
		case map[string]any:
			for _, key := range slices.Sorted(maps.Keys(v)) {
				visit(v[key], func(to any) { v[key] = to })
			}
		case []any:
			for i := range v {
				visit(v[i], func(to any) { v[i] = to })
			}
		}
	}
	visit(root, func(to any) { root = to })
	return all
}

func replacements(value any) []string {
	bad := []string{"null"}
	switch v := value.(type) {
	case string:
		open := strings.TrimSuffix(string(Encode(v)), `"`)
		return slices.Concat(bad, badTexts, []string{open + "\xff\"", open + `/"`, open + `\u0000"`})
	case json.Number:
		return append(bad, badNumbers...)
	case []any:
		if len(v) > 0 {
			item := string(Encode(v[0]))
			return append(bad, "[]", "["+item+","+item+"]", "["+strings.Repeat(item+",", 300)+item+"]")
		}
	}
	return bad
}

// Cursors returns page cursors that try to leave their table, in either direction.
func Cursors() []string {
	return []string{"!", "../", "../member/", "member/", "/", "~~~~", "\x00", "\x00member/", "\x7f", "\xff", "\U0010FFFF", " "}
}
