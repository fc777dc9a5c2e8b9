package seal

import (
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/record"
)

// MultipartKey returns the data key of one of the member's multipart uploads. It follows from
// the member's private key, so any of its gateways can go on with the upload, and nobody else
// has the key until the version is complete: not even a reader from before a rekey.
func (r Keyring) MultipartKey(opaquePath string, salt record.ID) Key {
	return r.seeds[0].derive("decstore/multipart-key/1", string(codec.Buffer{}.Text(opaquePath).Fixed(salt[:])))
}

// PieceKey returns the key of one attempt at a piece, where k is the version's data key. Each
// attempt must have a new random salt, since its stripes have the nonces of every other's.
func (k Key) PieceKey(p record.PieceRef) Key {
	return k.derive("decstore/piece-key/1", string(codec.Buffer{}.Int(p.Number).Fixed(p.Salt[:])))
}
