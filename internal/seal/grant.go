package seal

import (
	"crypto/hpke"
	"maps"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	grantDomain    = "decstore/grant/1"
	roleKeysDomain = "decstore/role-keys/1"
)

// Keyring is a principal's private keys, the current one last. A member has one.
// A role keeps its earlier ones, which open the grants made before a member left.
// Each is the seed of an ML-KEM-768 and X25519 hybrid.
type Keyring struct {
	seeds []Key
	keys  []hpke.PrivateKey
}

// With returns the keyring with a new current key.
func (r Keyring) With(seed Key) Keyring {
	key := must(hpke.MLKEM768X25519().NewPrivateKey(seed[:]))
	return Keyring{append(slices.Clip(r.seeds), seed), append(slices.Clip(r.keys), key)}
}

// Public returns the current public key.
func (r Keyring) Public() []byte { return r.keys[len(r.keys)-1].PublicKey().Bytes() }

// CheckPublic refuses bytes that are not a principal's public key.
func CheckPublic(public []byte) error {
	_, err := parsePublic(public)
	return err
}

func parsePublic(public []byte) (hpke.PublicKey, error) {
	key, err := hpke.MLKEM768X25519().NewPublicKey(public)
	if err != nil {
		return nil, fault.New(fault.Invalid, "not an MLKEM768-X25519 public key")
	}
	return key, nil
}

func sealTo(public []byte, domain, context string, plain []byte) ([]byte, error) {
	key, err := parsePublic(public)
	if err != nil {
		return nil, err
	}
	return hpke.Seal(key, hpke.HKDFSHA256(), hpke.AES256GCM(), codec.New(domain).Text(context), plain)
}

func (r Keyring) open(domain, context string, sealed []byte) (*codec.Reader, error) {
	for _, key := range slices.Backward(r.keys) {
		if plain, err := hpke.Open(key, hpke.HKDFSHA256(), hpke.AES256GCM(), codec.New(domain).Text(context), sealed); err == nil {
			return codec.NewReader(domain, plain), nil
		}
	}
	return nil, fault.New(fault.Denied, "the keys were not wrapped to you")
}

// WrapTo seals a role's keyring to one member's public key.
func (r Keyring) WrapTo(public []byte, role string) ([]byte, error) {
	b := codec.New(roleKeysDomain).Int(len(r.seeds))
	for _, seed := range r.seeds {
		b = b.Fixed(seed[:])
	}
	return sealTo(public, roleKeysDomain, role, b)
}

// OpenRole opens what WrapTo sealed to this keyring.
func (r Keyring) OpenRole(role string, sealed []byte) (Keyring, error) {
	in, err := r.open(roleKeysDomain, role, sealed)
	if err != nil {
		return Keyring{}, err
	}
	var ring Keyring
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		var seed Key
		in.Fixed(seed[:])
		ring = ring.With(seed)
	}
	if len(ring.keys) == 0 {
		in.Fail("it holds no key")
	}
	return ring, in.Close()
}

// GrantTo seals p's plain path and its keys, of every epoch, to a principal.
func (p Path) GrantTo(public []byte) ([]byte, error) {
	if p.nameless {
		return nil, errNameless
	}
	b := codec.New(grantDomain).Text(p.String()).Fixed(p.name[:]).Int(len(p.content))
	for _, epoch := range slices.Sorted(maps.Keys(p.content)) {
		key, err := p.contentKey(epoch)
		if err != nil {
			return nil, err
		}
		b = b.Uint(epoch).Fixed(key[:])
	}
	return sealTo(public, grantDomain, p.Opaque, b)
}

// OpenGrant opens what GrantTo sealed to this keyring for an opaque path.
func (r Keyring) OpenGrant(opaque string, sealed []byte) (Path, error) {
	in, err := r.open(grantDomain, opaque, sealed)
	if err != nil {
		return Path{}, err
	}
	p := Path{Opaque: opaque, content: map[uint64]Key{}}
	p.Names, err = record.SplitPath(in.Text())
	if p.base = len(p.Names); err != nil || p.base != strings.Count(opaque, "/")+1 {
		in.Fail("its path does not fit its leaf")
	}
	in.Fixed(p.name[:])
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		var key Key
		epoch := in.Uint()
		in.Fixed(key[:])
		p.content[epoch] = key
	}
	return p, in.Close()
}
