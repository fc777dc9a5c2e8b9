package network

import (
	"bytes"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

const (
	exportFormat = 1
	maxExport    = 1 << 20
)

// export is all that a member needs on another machine.
type export struct {
	Format      int                `json:"format"`
	Member      string             `json:"member"`
	Seed        []byte             `json:"seed"`
	Certificate []byte             `json:"certificate"`
	SigningKey  []byte             `json:"signing_key"`
	Connection  profile.Connection `json:"connection"`
}

// ExportKeys returns a member's decryption key, its Fabric identity and the
// connection, as an armoured age file under a passphrase. It needs no network.
func ExportKeys(dir, member, passphrase string) ([]byte, error) {
	recipient, err := lockWith(passphrase)
	if err != nil {
		return nil, err
	}
	e, err := gather(profile.Dir(dir), member)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	armoured := armor.NewWriter(&out)
	w, err := age.Encrypt(armoured, recipient)
	if err != nil {
		return nil, err
	}
	err = errors.Join(json.NewEncoder(w).Encode(e), w.Close(), armoured.Close())
	return out.Bytes(), err
}

func gather(dir profile.Dir, member string) (export, error) {
	conn, m, id, err := dir.Identity(member)
	if err != nil {
		return export{}, err
	}
	seed, err := m.Key()
	if err != nil {
		return export{}, err
	}
	conn.Org, conn.Member = m.Org, m.Name
	key, err := x509.MarshalECPrivateKey(id.Key)
	return export{exportFormat, m.Name, seed[:], id.Cert.Raw, key, conn}, err
}

// ImportKeys restores what ExportKeys wrote, and returns the member's name. It
// never replaces another decryption key, a newer certificate, or dir's connection.
func ImportKeys(dir string, r io.Reader, passphrase string) (string, error) {
	e, err := readExport(r, passphrase)
	if err != nil {
		return "", err
	}
	d := profile.Dir(dir)
	m, err := d.Member(e.Member)
	if err != nil {
		return "", err
	}
	cert, badCert := x509.ParseCertificate(e.Certificate)
	key, badKey := x509.ParseECPrivateKey(e.SigningKey)
	if badCert != nil || badKey != nil || len(e.Seed) != len(seal.Key{}) {
		return "", fault.New(fault.Invalid, "the export does not hold a whole set of keys")
	}
	if seed, err := m.Key(); err == nil && seed != seal.Key(e.Seed) {
		return "", fault.New(fault.Conflict, "%s holds another decryption key for %s; move %s away first", dir, m.Name, m.Path("key.json"))
	}
	if err := m.SetKey(seal.Key(e.Seed)); err != nil {
		return "", err
	}
	if have, err := pki.LoadMSP(m.MSP(), m.Org); err != nil || have.Cert.NotBefore.Before(cert.NotBefore) {
		if err := (&pki.Identity{Org: m.Org, Cert: cert, Key: key}).Save(m.MSP()); err != nil {
			return "", err
		}
	}
	if _, err := d.Connection(); !fault.Is(err, fault.Unavailable) {
		return record.ReadableName(m.Name), err
	}
	return record.ReadableName(m.Name), d.SetConnection(e.Connection)
}

func readExport(r io.Reader, passphrase string) (e export, err error) {
	data, err := io.ReadAll(io.LimitReader(r, maxExport))
	if err != nil {
		return e, err
	}
	// Mail and editors add and change white space, which the armour's lines never hold.
	var lines [][]byte
	for _, line := range bytes.FieldsFunc(durable.Text(data), func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = bytes.TrimSpace(line)
		if len(line) > 0 {
			lines = append(lines, line)
		}
	}
	plain, err := decrypt(armor.NewReader(bytes.NewReader(bytes.Join(lines, []byte("\n")))), passphrase, "key export")
	if err != nil {
		return e, err
	}
	if data, err = io.ReadAll(plain); err != nil {
		return e, fault.New(fault.Invalid, "the file is not a whole key export: %w", err)
	}
	return e, durable.DecodeJSON(data, exportFormat, &e)
}
