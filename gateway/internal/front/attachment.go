package front

import (
	"fmt"
	"strings"
	"unicode"
)

// Attachment returns a Content-Disposition for a name that another organisation
// chose. Characters that reorder text or separate folders do not survive.
func Attachment(name string) string {
	name = strings.Map(harmless, name)
	return fmt.Sprintf(`attachment; filename="%s"; filename*=UTF-8''%s`, strings.Map(plain, name), percentEncoded(name))
}

func harmless(r rune) rune {
	if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == '\\' {
		return '_'
	}
	return r
}

// plain keeps what is safe between quotes, for clients that do not read filename*.
func plain(r rune) rune {
	if needsNoEscape(r) || strings.ContainsRune(" ()+#,", r) {
		return r
	}
	return '_'
}

func percentEncoded(name string) string {
	var encoded strings.Builder
	for _, b := range []byte(name) {
		if needsNoEscape(rune(b)) {
			encoded.WriteByte(b)
		} else {
			fmt.Fprintf(&encoded, "%%%02X", b)
		}
	}
	return encoded.String()
}

func needsNoEscape(r rune) bool {
	return r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-", r))
}
