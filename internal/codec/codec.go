// Package codec is the one binary encoding of everything that DecStore hashes,
// signs or sends in binary: a domain tag, then fields that are unsigned varints,
// length-prefixed byte strings or byte strings of a fixed size.
package codec

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/decstore/decstore/internal/fault"
)

// Buffer is an encoding under construction. Its methods append, as append does.
type Buffer []byte

// New starts an encoding with its domain tag, such as "decstore/ack/1".
func New(domain string) Buffer { return make(Buffer, 0, 128).Text(domain) }

// Uint appends a number.
func (b Buffer) Uint(v uint64) Buffer { return binary.AppendUvarint(b, v) }

// Int appends a number that is not negative.
func (b Buffer) Int(v int) Buffer { return b.Uint(uint64(v)) }

// Bytes appends a byte string after its length.
func (b Buffer) Bytes(v []byte) Buffer { return append(b.Int(len(v)), v...) }

// Text appends a string after its length.
func (b Buffer) Text(v string) Buffer { return append(b.Int(len(v)), v...) }

// Fixed appends bytes whose length the format fixes.
func (b Buffer) Fixed(v []byte) Buffer { return append(b, v...) }

// Sum returns the SHA-256 of the encoding.
func (b Buffer) Sum() [32]byte { return sha256.Sum256(b) }

// Reader decodes what a Buffer wrote. After the first fault every method returns
// a zero value, so a caller checks Err or Close once. Returned slices alias the input.
type Reader struct {
	domain string
	rest   []byte
	err    error
}

// NewReader starts decoding data, which must begin with the domain tag.
func NewReader(domain string, data []byte) *Reader {
	r := &Reader{domain: domain, rest: data}
	if string(r.Bytes()) != domain {
		r.Fail("it has another format or version")
	}
	return r
}

// Fail records a fault, unless there is one already.
func (r *Reader) Fail(why string) {
	if r.err == nil {
		r.err = fault.New(fault.Invalid, "cannot decode %s: %s", r.domain, why)
	}
	r.rest = nil
}

// Uint reads a number in its shortest form.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 || n > 1 && r.rest[n-1] == 0 {
		r.Fail("a number is cut short or malformed")
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads a number from 0 to most.
func (r *Reader) Int(most int) int {
	v := r.Uint()
	if most < 0 || v > uint64(most) {
		r.Fail("a number is out of range")
		return 0
	}
	return int(v)
}

// Count reads the length of a list, which cannot exceed the bytes that remain.
func (r *Reader) Count() int { return r.Int(len(r.rest)) }

// Bytes reads a length-prefixed byte string.
func (r *Reader) Bytes() []byte { return r.take(r.Count()) }

// Text reads a length-prefixed string.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Fixed fills into.
func (r *Reader) Fixed(into []byte) { copy(into, r.take(len(into))) }

func (r *Reader) take(n int) []byte {
	if n > len(r.rest) {
		r.Fail("it is cut short")
		return nil
	}
	v := r.rest[:n:n]
	r.rest = r.rest[n:]
	return v
}

// Err returns the first fault so far.
func (r *Reader) Err() error { return r.err }

// Close returns the first fault, counting unread bytes as one.
func (r *Reader) Close() error {
	if len(r.rest) > 0 {
		r.Fail("bytes follow its end")
	}
	return r.err
}
