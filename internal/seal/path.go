package seal

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Path is a path in both its forms, with the keys of everything at and below it.
// Its methods return new values and never change it.
type Path struct {
	Names  []string // starting with the space's
	Opaque string
	name   Key
	// content holds, for each epoch, the content key of the ancestor with base names.
	content map[uint64]Key
	base    int
	// nameless says that Names ends in a placeholder, from which no key follows.
	nameless bool
}

// NewSpace returns the root of a new space, in epoch 1.
func NewSpace(name string) Path {
	return Path{Names: []string{name}, Opaque: record.NewID().String(), name: NewKey(), content: map[uint64]Key{1: NewKey()}, base: 1}
}

// Nameless returns an opaque path that does not decrypt, under names that stand for it.
// It has no keys, and nothing below it decrypts either.
func Nameless(names []string, opaque string) Path {
	return Path{Names: names, Opaque: opaque, name: NewKey(), nameless: true}
}

// IsNameless reports whether p came from Nameless.
func (p Path) IsNameless() bool { return p.nameless }

var errNameless = fault.New(fault.Invalid, "the name stands for one that does not decrypt; move it to a real name first")

// WithEpoch returns the root of a space with a fresh content key for an epoch.
func (p Path) WithEpoch(epoch uint64) Path {
	p.content = maps.Clone(p.content)
	p.content[epoch] = NewKey()
	return p
}

// HasEpoch reports whether p holds the keys of an epoch.
func (p Path) HasEpoch(epoch uint64) bool {
	_, ok := p.content[epoch]
	return ok
}

// HasContentKeys reports whether p holds the keys of any epoch, and not just those of names.
func (p Path) HasContentKeys() bool { return len(p.content) > 0 }

// NamesOnly returns p with keys that decrypt the names below it, and no contents.
func (p Path) NamesOnly() Path {
	p.content = nil
	return p
}

// WithContentKeysOf returns p with the content keys of a path at or above it.
func (p Path) WithContentKeysOf(above Path) Path {
	p.content = above.content
	p.base = above.base
	return p
}

func (p Path) String() string { return record.JoinPath(p.Names) }

func (k Key) derive(domain, input string) (out Key) {
	mac := hmac.New(sha256.New, k[:])
	mac.Write(codec.New(domain).Text(input))
	mac.Sum(out[:0])
	return out
}

var nameEncoding = base64.RawURLEncoding.Strict()

// nameCipher encrypts the names in one folder.
type nameCipher struct {
	key   Key
	block cipher.Block
}

func (k Key) nameCipher() nameCipher {
	return nameCipher{key: k, block: k.derive("decstore/name-cipher/1", "").block()}
}

// encrypt is SIV: the tag is a keyed hash of the name, and is the counter's
// start. Names are padded to whole blocks to hide their exact length.
func (c nameCipher) encrypt(name string) string {
	tag := c.key.derive("decstore/name-tag/1", name)
	sealed := make([]byte, aes.BlockSize+(len(name)+aes.BlockSize-1)/aes.BlockSize*aes.BlockSize)
	copy(sealed, tag[:aes.BlockSize])
	copy(sealed[aes.BlockSize:], name)
	c.crypt(sealed)
	return nameEncoding.EncodeToString(sealed)
}

func (c nameCipher) crypt(sealed []byte) {
	body := sealed[aes.BlockSize:]
	cipher.NewCTR(c.block, sealed[:aes.BlockSize]).XORKeyStream(body, body)
}

// decrypt accepts only what encrypt gives for a clean name.
func (c nameCipher) decrypt(encrypted string) (name string, ok bool) {
	sealed, err := nameEncoding.DecodeString(encrypted)
	if err != nil || len(sealed) <= aes.BlockSize {
		return "", false
	}
	c.crypt(sealed)
	name, err = record.CleanName(string(bytes.TrimRight(sealed[aes.BlockSize:], "\x00")))
	return name, err == nil && c.encrypt(name) == encrypted
}

func (p Path) child(name, encrypted string) Path {
	p.Names = append(slices.Clip(p.Names), name)
	p.Opaque += "/" + encrypted
	p.name = p.name.derive("decstore/name-key/1", name)
	return p
}

// Descend returns the path that the given clean names lead to.
func (p Path) Descend(names ...string) Path {
	for _, name := range names {
		p = p.child(name, p.name.nameCipher().encrypt(name))
	}
	return p
}

// Reveal returns the path that a relative opaque path leads to. It accepts only
// what Descend gives for a valid path, whoever wrote it.
func (p Path) Reveal(relative string) (Path, error) {
	if relative == "" {
		return p, nil
	}
	for encrypted := range strings.SplitSeq(relative, "/") {
		name, ok := p.name.nameCipher().decrypt(encrypted)
		if !ok {
			return Path{}, fault.New(fault.Damaged, "%q holds a name that does not decrypt", p)
		}
		p = p.child(name, encrypted)
	}
	if err := record.CheckExtent(p.Names); err != nil {
		return Path{}, fault.New(fault.Damaged, "%w", err)
	}
	return p, nil
}

// NameRevealer returns a function that accepts the same names directly in p as Reveal does. It
// derives no keys for them, which makes it quicker for a long folder.
func (p Path) NameRevealer() func(encrypted string) (name string, ok bool) {
	names := p.name.nameCipher()
	child := append(slices.Clone(p.Names), "")
	return func(encrypted string) (string, bool) {
		name, ok := names.decrypt(encrypted)
		child[len(child)-1] = name
		return name, ok && record.CheckExtent(child) == nil
	}
}

func (p Path) contentKey(epoch uint64) (Key, error) {
	if p.nameless {
		return Key{}, errNameless
	}
	key, ok := p.content[epoch]
	if !ok {
		return key, fault.New(fault.Denied, "you hold no key for epoch %d of %q; ask a manager to grant it again", epoch, p)
	}
	for _, name := range p.Names[p.base:] {
		key = key.derive("decstore/content-key/1", name)
	}
	return key, nil
}

func (p Path) wrapper(epoch uint64) (cipher.AEAD, error) {
	key, err := p.contentKey(epoch)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(key.derive("decstore/wrap-key/1", "").block())
}

func wrapContext(shape record.Shape) []byte { return shape.Encode(codec.New("decstore/wrapped-key/1")) }

// Wrap seals a version's data key for the file at p, and authenticates its shape.
func (p Path) Wrap(epoch uint64, key Key, shape record.Shape) (record.WrappedKey, error) {
	aead, err := p.wrapper(epoch)
	if err != nil {
		return record.WrappedKey{}, err
	}
	return record.WrappedKey{Epoch: epoch, Key: aead.Seal(nil, nil, key[:], wrapContext(shape))}, nil
}

// Unwrap returns the data key of a version of the file at p, and the wrapping that opened.
func (p Path) Unwrap(v record.Version) (Key, record.WrappedKey, error) {
	failure := fault.New(fault.Damaged, "the key of version %d of %q does not decrypt", v.Number, p)
	if p.nameless {
		return Key{}, record.WrappedKey{}, failure
	}
	for _, wrapped := range []record.WrappedKey{v.Key, v.OtherKey} {
		if wrapped.Key == nil {
			continue
		}
		aead, err := p.wrapper(wrapped.Epoch)
		if err != nil {
			failure = err
			continue
		}
		key, err := aead.Open(nil, nil, wrapped.Key, wrapContext(v.Shape))
		if err == nil && len(key) == len(Key{}) && Key(key).Hash() == v.KeyHash {
			return Key(key), wrapped, nil
		}
	}
	return Key{}, record.WrappedKey{}, failure
}
