package record

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

var longName = strings.Repeat("n", MaxName)

func TestSplitPath(t *testing.T) {
	for path, want := range map[string][]string{
		"/":                                 nil,
		"/s/":                               {"s"},
		"/s/e\u0301/E":                      {"s", "é", "E"},
		"/s/ %2F+#\\\n/...":                 {"s", " %2F+#\\\n", "..."},
		"/s/" + longName:                    {"s", longName},
		strings.Repeat("/a", MaxDepth):      slices.Repeat([]string{"a"}, MaxDepth),
		strings.Repeat("/"+longName[1:], 4): slices.Repeat([]string{longName[1:]}, 4),
		// The limit applies to the composed form.
		"/" + strings.Repeat("e\u0301", MaxName/2): {strings.Repeat("é", MaxName/2)},
	} {
		if got, err := SplitPath(path); err != nil || !slices.Equal(got, want) {
			t.Errorf("%.40q gives %.40q, %v", path, got, err)
		}
	}
	for path, cause := range map[string]string{
		"": "slash", "s/a": "slash", "//": "cannot be a name", "/s//a": "cannot be a name", "/s/a//": "cannot be a name",
		"/s/.": "cannot be a name", "/s/../a": "cannot be a name", "/s/a\x00": "NUL", "/s/\xff": "UTF-8",
		"/s/n" + longName: "limit of 1024", strings.Repeat("/a", MaxDepth+1): "limit of 64", strings.Repeat("/"+longName[1:], 4) + "n": "limit of 4096",
	} {
		if _, err := SplitPath(path); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.40q gives %v, want %q", path, err, cause)
		}
	}
}

func FuzzSplitPath(f *testing.F) {
	for _, path := range []string{"/", "/s/e\u0301/", "/s/../a", "/\u0338/\u2000", "/s/\xff"} {
		f.Add(path)
	}
	f.Fuzz(func(t *testing.T, path string) {
		names, err := SplitPath(path)
		if err != nil {
			return
		}
		if again, err := SplitPath(JoinPath(names)); err != nil || !slices.Equal(again, names) {
			t.Errorf("%q gives %q, and then %q, %v", path, names, again, err)
		}
		if slices.ContainsFunc(names, func(n string) bool { return n == "" || n == "." || n == ".." || strings.ContainsAny(n, "/\x00") }) {
			t.Errorf("%q gives %q", path, names)
		}
	})
}

const space = "000102030405060708090a0b0c0d0e0f"

func TestSpaceOf(t *testing.T) {
	for _, path := range []string{space, space + "/Az09-_/b", space + strings.Repeat("/a", MaxDepth-1)} {
		if id, err := SpaceOf(path); err != nil || id.String() != space {
			t.Errorf("%q gives %v, %v", path, id, err)
		}
	}
	for _, path := range []string{
		"", "/" + space, space[2:], space + "00", strings.ToUpper(space), space + "/", space + "//a", space + "/..", space + "/a\x00",
		space + "/a=", space + "/é", space + strings.Repeat("/a", MaxDepth), space + "/" + strings.Repeat("a", maxOpaquePath),
	} {
		if _, err := SpaceOf(path); !fault.Is(err, fault.Invalid) {
			t.Errorf("%.60q gives %v", path, err)
		}
	}
}

func FuzzSpaceOf(f *testing.F) {
	f.Add(space + "/a/B-_")
	f.Add(space + "//")
	f.Fuzz(func(t *testing.T, path string) {
		id, err := SpaceOf(path)
		if err != nil {
			return
		}
		parts := strings.Split(path, "/")
		if parts[0] != id.String() || slices.Contains(parts, "") || strings.Trim(path, "/-_0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
			t.Errorf("%q is accepted", path)
		}
	})
}

func TestPrincipals(t *testing.T) {
	for name, want := range map[string]string{
		"user1@org1": "org1", "role:legal@Org3MSP": "Org3MSP", "a.b_c-d@o": "o",
		"": "", "user1": "", "@org1": "", "a@": "", "a@b@c": "", "role:role:a@b": "", "../a@b": "", "a@b\n": "", "é@b": "", longName[:65] + "@b": "",
	} {
		if got, err := OrgOf(name); got != want || (err == nil) != (want != "") {
			t.Errorf("%q gives %q, %v", name, got, err)
		}
	}
	// A certificate cannot name itself into a role or another organisation.
	for common, want := range map[string]string{"User1@org2.example.com": "User1@org1", "role:legal": "role-legal@org1", "a b/c": "a-b-c@org1"} {
		if got := MemberName(&x509.Certificate{Subject: pkix.Name{CommonName: common}}, "org1"); got != want {
			t.Errorf("%q enrols as %q", common, got)
		}
	}
}
