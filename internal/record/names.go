package record

import (
	"crypto/x509"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/internal/fault"
)

// The limits that users can meet.
const (
	MaxFileSize = 1 << 40
	MaxName     = 1024
	MaxPath     = 4096
	MaxDepth    = 64
	// MaxRoles bounds the roles that one organisation gives one member, and
	// MaxRoleSize the members of one role.
	MaxRoles    = 256
	MaxRoleSize = 1000
	// MaxRoleKeys bounds a role's wrapped keys, which grow with each new key pair.
	MaxRoleKeys = 64 << 10
	// MaxForeignGrants bounds the bytes of the leaves that the spaces of one
	// organisation have in the tree of another's member or role.
	MaxForeignGrants = 64 << 20

	MinDiskSize     = 1 << 20
	DefaultDiskSize = 256 << 20
	MaxSlots        = 1 << 20
	MaxOrgNodes     = 1000
)

// maxOpaquePath is the longest path once its names are padded, tagged and in base64.
const maxOpaquePath = (MaxPath+MaxDepth*32)*4/3 + MaxDepth

// RolePrefix starts the name of a principal that is a role.
const RolePrefix = "role:"

var (
	word      = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)
	notInWord = regexp.MustCompile(`[^A-Za-z0-9._-]`)
)

// CheckWord checks the name of a node or an organisation, or what precedes the @
// of a member or role.
func CheckWord(what, s string) error {
	if !word.MatchString(s) {
		return fault.New(fault.Invalid, "%.80q cannot name %s: use up to 64 letters, digits, '.', '_' and '-'", s, what)
	}
	return nil
}

// OrgOf checks the name of a member or a role, and returns its organisation.
func OrgOf(principal string) (string, error) {
	local, org, _ := strings.Cut(strings.TrimPrefix(principal, RolePrefix), "@")
	if !word.MatchString(local) || !word.MatchString(org) {
		return "", fault.New(fault.Invalid, "%.140q is neither a member (NAME@ORG) nor a role (role:NAME@ORG)", principal)
	}
	return org, nil
}

// IsRole reports whether a principal is a role.
func IsRole(principal string) bool { return strings.HasPrefix(principal, RolePrefix) }

// IsAdmin reports whether Fabric classifies a certificate as an admin's.
func IsAdmin(cert *x509.Certificate) bool {
	return slices.Contains(cert.Subject.OrganizationalUnit, "admin")
}

// CleanName checks the name of a space, folder or file, and returns it in NFC.
func CleanName(name string) (string, error) {
	if !utf8.ValidString(name) {
		return "", fault.New(fault.Invalid, "the name %.80q is not valid UTF-8", name)
	}
	name = norm.NFC.String(name)
	switch {
	case name == "" || name == "." || name == "..":
		return "", fault.New(fault.Invalid, "%q cannot be a name", name)
	case strings.ContainsAny(name, "/\x00"):
		return "", fault.New(fault.Invalid, "the name %.80q holds a slash or a NUL", name)
	case len(name) > MaxName:
		return "", fault.New(fault.Invalid, "a name of %d bytes is over the limit of %d", len(name), MaxName)
	}
	return name, nil
}

// SplitPath checks a path such as /SPACE/FOLDER/FILE and returns its names in NFC.
// One trailing slash is allowed, and "/" has no names.
func SplitPath(path string) ([]string, error) {
	rest, ok := strings.CutPrefix(path, "/")
	if !ok {
		return nil, fault.New(fault.Invalid, "the path %.80q must start with a slash, as in /SPACE/FILE", path)
	}
	if rest == "" {
		return nil, nil
	}
	names := strings.Split(strings.TrimSuffix(rest, "/"), "/")
	for i, name := range names {
		var err error
		if names[i], err = CleanName(name); err != nil {
			return nil, fault.New(fault.Invalid, "bad path %.80q: %w", path, err)
		}
	}
	return names, CheckExtent(names)
}

// CheckExtent checks the length and the depth of a path.
func CheckExtent(names []string) error {
	length := len(names)
	for _, name := range names {
		length += len(name)
	}
	switch {
	case len(names) > MaxDepth:
		return fault.New(fault.Invalid, "a path of %d levels is over the limit of %d", len(names), MaxDepth)
	case length > MaxPath:
		return fault.New(fault.Invalid, "a path of %d bytes is over the limit of %d", length, MaxPath)
	}
	return nil
}

// JoinPath is the reverse of SplitPath.
func JoinPath(names []string) string { return "/" + strings.Join(names, "/") }

// SpaceOf checks an opaque path, which is a space id and then encrypted names in
// base64url, and returns the space id.
func SpaceOf(opaque string) (space ID, err error) {
	first, _, _ := strings.Cut(opaque, "/")
	if space.UnmarshalText([]byte(first)) != nil || space.String() != first ||
		len(opaque) > maxOpaquePath || strings.Count(opaque, "/") >= MaxDepth ||
		strings.Contains(opaque+"/", "//") || strings.ContainsFunc(opaque, notOpaque) {
		return ID{}, fault.New(fault.Invalid, "%.80q is not an opaque path", opaque)
	}
	return space, nil
}

func notOpaque(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '/' || r > '9') && r != '-' && r != '_'
}
