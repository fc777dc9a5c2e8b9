package serve

import (
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/shard"
)

// readShort serves several one-block shards, each under the same checks as a read.
func (s *Server) readShort(r request, reads nodeapi.ShortReads) error {
	errs := s.Guard.MayRead(r.ctx, r.from, reads...)
	found := make([]stored, len(reads))
	size := lengthSize * len(reads)
	for i, in := range reads {
		if errs[i] == nil {
			found[i], errs[i] = s.findShort(in)
		}
		if errs[i] == nil {
			size += found[i].StoredLen()
		}
	}
	release, err := s.reserve(r, size)
	if err != nil {
		return err
	}
	defer release()
	buf := shard.Buffer(size)
	defer shard.Recycle(buf)
	answer := buf[:0]
	for i, f := range found {
		if errs[i] == nil {
			answer, errs[i] = s.appendShard(answer, f)
		}
		if errs[i] != nil {
			answer = appendRefusal(answer, errs[i])
		}
	}
	r.Header("Content-Length", strconv.Itoa(len(answer)))
	return r.send(answer)
}

func (s *Server) findShort(in nodeapi.Read) (stored, error) {
	f, err := s.findRead(in)
	if err == nil && f.Stripes() > 1 {
		return f, fault.New(fault.Invalid, "the shard has more than one block")
	}
	return f, err
}

// appendShard returns the answer as it was if the shard cannot be read.
func (s *Server) appendShard(answer []byte, f stored) ([]byte, error) {
	size := f.StoredLen()
	longer := binary.BigEndian.AppendUint32(answer, uint32(size))
	start := len(longer)
	longer = slices.Grow(longer, size)[:start+size]
	if err := f.readAt(longer[start:], 0); err != nil {
		return answer, err
	}
	s.Sent.Add(int64(size))
	return longer, nil
}

func appendRefusal(answer []byte, err error) []byte {
	text := fault.Encode(err)
	answer = binary.BigEndian.AppendUint32(answer, uint32(len(text))|nodeapi.RefusedBit)
	return append(answer, text...)
}
