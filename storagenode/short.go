package storagenode

import (
	"encoding/binary"
	"slices"
	"strconv"
	"sync"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

// readShort serves several one-block shards, each under the same checks as a read.
func (s *server) readShort(r request, reads []nodeapi.Read) error {
	if len(reads) > nodeapi.MaxShortReads {
		return fault.New(fault.Invalid, "a request takes at most %d reads", nodeapi.MaxShortReads)
	}
	if err := s.access.asMember(r.ctx, r.from, nil); err != nil {
		return err
	}
	where := make([]record.Locating, len(reads))
	for i, in := range reads {
		where[i] = r.from.locating(in)
	}
	s.access.locations.warm(where, s.locate)
	found, errs := make([]stored, len(reads)), make([]error, len(reads))
	var checks sync.WaitGroup
	for i, in := range reads {
		// Together, so that those whose facts are old share one more question.
		checks.Go(func() {
			if found[i], errs[i] = s.admit(r, in); errs[i] == nil && found[i].Stripes() > 1 {
				errs[i] = fault.New(fault.Invalid, "the shard has more than one block")
			}
		})
	}
	checks.Wait()
	size := 0
	for i, f := range found {
		if size += 4; errs[i] == nil {
			size += f.StoredLen()
		}
	}
	buf := shard.Buffer(size)
	defer shard.Recycle(buf)
	answer := buf[:0]
	for i, f := range found {
		answer = s.appendShort(answer, f, errs[i])
	}
	r.Header("Content-Length", strconv.Itoa(len(answer)))
	return r.send(answer)
}

func (s *server) appendShort(answer []byte, f stored, err error) []byte {
	if err == nil {
		n := f.StoredLen()
		longer := slices.Grow(binary.BigEndian.AppendUint32(answer, uint32(n)), n)
		if err = s.readAt(f, longer[len(longer):][:n], 0); err == nil {
			s.metrics.sent.Add(float64(n))
			return longer[:len(longer)+n]
		}
	}
	text := fault.Encode(err)
	return append(binary.BigEndian.AppendUint32(answer, uint32(len(text))|nodeapi.RefusedBit), text...)
}
