// Package nested takes apart Fabric's messages, which hold one another as bytes.
package nested

import "google.golang.org/protobuf/proto"

// Decoder keeps the first error of a series of calls to [Decode].
type Decoder struct{ Err error }

// Decode unmarshals a message. After an error it returns empty ones.
func Decode[M any, P interface {
	*M
	proto.Message
}](d *Decoder, data []byte) P {
	m := P(new(M))
	if d.Err == nil {
		d.Err = proto.Unmarshal(data, m)
	}
	return m
}
