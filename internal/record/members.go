package record

import (
	"bytes"
	"crypto/x509"
	"time"
)

// Certificate is what the ledger keeps of the certificate that a member or node
// enrolled with.
type Certificate struct {
	Key     []byte    `json:"key"` // PKIX, DER
	Issued  time.Time `json:"issued"`
	Expires time.Time `json:"expires"`
	// Replaced holds the hashes of earlier certificates of the same date, which the date cannot tell from a renewal.
	Replaced []Hash `json:"replaced,omitempty"`
}

// CertificateOf returns the part of cert that the ledger keeps.
func CertificateOf(cert *x509.Certificate) Certificate {
	return Certificate{Key: cert.RawSubjectPublicKeyInfo, Issued: cert.NotBefore.UTC(), Expires: cert.NotAfter.UTC()}
}

// Equal reports whether both describe the same certificate.
func (c Certificate) Equal(other Certificate) bool {
	return bytes.Equal(c.Key, other.Key) && c.Issued.Equal(other.Issued) && c.Expires.Equal(other.Expires)
}

// Member is a person or program. Its identity is Org and Subject.
type Member struct {
	Versioned
	Name      string      `json:"name"`
	Org       string      `json:"org"`
	Subject   string      `json:"subject"`
	Cert      Certificate `json:"cert"`
	PublicKey []byte      `json:"public_key"` // HPKE; it never changes
	Admin     bool        `json:"admin,omitempty"`
	Auditor   bool        `json:"auditor,omitempty"`
	Revoked   bool        `json:"revoked,omitempty"`
	Roles     []string    `json:"roles,omitempty"`
}

// Enrolment records the caller as a member, or its renewed certificate.
type Enrolment struct {
	PublicKey []byte `json:"public_key"`
}

// Rebinding gives a member the subject of another certificate of its organisation.
type Rebinding struct {
	Member      string `json:"member"`
	Certificate []byte `json:"certificate"` // DER
}

// Auditorship marks a member as an auditor, or ends that.
type Auditorship struct {
	Member  string `json:"member"`
	Auditor bool   `json:"auditor"`
}

// Role is a named group of members with a key pair of its own.
type Role struct {
	Versioned
	Name      string   `json:"name"` // with RolePrefix
	PublicKey []byte   `json:"public_key"`
	Members   []string `json:"members"`
	// Holders are all who know the private keys: members, admins, and those who have
	// left since the key was made.
	Holders []string `json:"holders"`
	// Exposed says that someone who was revoked or has left knows the private key, so
	// nothing more may be wrapped to it.
	Exposed bool `json:"exposed,omitempty"`
}

// RoleView is a role with its private keys as wrapped to the caller, if they are.
type RoleView struct {
	Role Role   `json:"role"`
	Keys []byte `json:"keys,omitempty"`
}

// RoleLeaving ends a membership at once, and leaves the role exposed until it gets a
// new key. The member itself may ask, or an admin of the role's organisation.
type RoleLeaving struct {
	Role   string `json:"role"`
	Member string `json:"member"`
}

// RoleChange creates a role or changes its members. With a PublicKey the role
// takes that new key pair, and Wraps must name every remaining member; removing
// anyone requires it.
type RoleChange struct {
	Role      string            `json:"role"`
	Previous  []byte            `json:"previous,omitempty"` // the public key that the change was made for
	Add       string            `json:"add,omitempty"`
	Remove    []string          `json:"remove,omitempty"`
	PublicKey []byte            `json:"public_key,omitempty"`
	Wraps     map[string][]byte `json:"wraps"`
}
