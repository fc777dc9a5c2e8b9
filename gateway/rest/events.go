package rest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

const (
	maxMemberStreams = 16
	maxStreams       = 1024
	// How often a stream's token or session is checked, and its member's certificate. The stream
	// itself learns of a member's revocation from the ledger.
	credentialEvery = 500 * time.Millisecond
	identityEvery   = 15 * time.Second
)

// streams counts the open streams of events. They wait most of the time, so they take no
// place among the transfers.
type streams struct {
	// stopping is closed when the gateway stops, which would otherwise wait for them.
	stopping <-chan struct{}

	mu       sync.Mutex
	total    int
	byMember map[string]int
}

func (ss *streams) open(member string) (closed func(), err error) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	switch {
	case ss.byMember[member] >= maxMemberStreams:
		return nil, fault.New(fault.Unavailable, "%s has %d streams of events open; close one", member, maxMemberStreams)
	case ss.total >= maxStreams:
		return nil, fault.New(fault.Unavailable, "the gateway is at its limit of %d streams of events; try again", maxStreams)
	}
	ss.count(member, 1)
	return func() {
		ss.mu.Lock()
		defer ss.mu.Unlock()
		ss.count(member, -1)
	}, nil
}

func (ss *streams) count(member string, change int) {
	if ss.byMember == nil {
		ss.byMember = map[string]int{}
	}
	ss.byMember[member] += change
	ss.total += change
}

// events ends without an error once it has begun. A caller resumes, and is then told why not.
func (s *server) events(r request) error {
	q := r.query()
	if q.err != nil {
		return q.err
	}
	closed, err := s.streams.open(r.client.Member())
	if err != nil {
		return err
	}
	defer closed()
	ctx, cancel := context.WithCancel(r.ctx)
	var guard sync.WaitGroup
	defer guard.Wait()
	defer cancel()
	guard.Go(func() {
		defer cancel()
		s.whileWelcome(ctx, r)
	})

	body := r.caller.Download(r.Writer, func() {
		r.Header("Content-Type", "text/event-stream")
		r.Header("X-Accel-Buffering", "no")
	})
	for event, err := range r.client.Events(ctx, cmp.Or(r.GetHeader("Last-Event-ID"), q.Get("after"))) {
		if err == nil {
			data, _ := json.Marshal(event) // an Event always encodes, on one line
			_, err = fmt.Fprintf(body, "id: %s\ndata: %s\n\n", event.ID, data)
		}
		if err != nil && !r.Writer.Written() {
			return err
		}
		if err != nil {
			break
		}
		r.Writer.Flush()
	}
	return nil
}

// whileWelcome returns when ctx ends, the gateway stops, or the request would now be refused.
func (s *server) whileWelcome(ctx context.Context, r request) {
	credential := time.NewTicker(credentialEvery)
	defer credential.Stop()
	identity := time.NewTicker(identityEvery)
	defer identity.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.streams.stopping:
			return
		case <-credential.C:
			if _, err := s.credential(r.Request); err != nil {
				return
			}
		case <-identity.C:
			if s.hasLostClient(r) {
				return
			}
		}
	}
}

// hasLostClient reports whether the member's certificate has expired or been replaced.
func (s *server) hasLostClient(r request) bool {
	caller, err := s.gate.Admit(r.credential, new(front.Trace))
	if err != nil {
		return !fault.Is(err, fault.Unavailable)
	}
	defer caller.Release()
	return caller.Client != r.client
}
