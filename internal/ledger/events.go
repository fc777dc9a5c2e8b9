package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
)

// probeEvery is how often the peer behind an event stream is checked, when
// there is another to turn to.
const probeEvery = 2 * time.Second

// Event is what a valid transaction announced.
type Event struct {
	Block   uint64
	TxID    string
	Name    string
	Payload []byte
	// Gap says that this is no transaction's event, but stands for all those before Block
	// that were still due. The peers joined from a later snapshot, and will never have them.
	Gap bool
}

// position is a place in the sequence of events.
type position struct {
	block     uint64
	delivered int // events of that block
}

// Events delivers the chaincode's events in order, from the start of fromBlock,
// as the peers of the caller's organisation report them. It outlasts any
// failure without a repeat, and without a gap that it does not announce. The channel
// is closed when ctx ends or the client is closed.
//
// Keep one stream for the life of a process. Fabric counts an ended stream
// against a peer's limit of calls until the next event, which on an idle network
// may be never.
func (c *Client) Events(ctx context.Context, fromBlock uint64) <-chan Event {
	out := make(chan Event)
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(c.open, cancel)
	go func() {
		defer close(out)
		defer cancel()
		defer stop()
		at := position{block: fromBlock}
		for round := 0; ctx.Err() == nil; round++ {
			before := at
			for _, l := range byHealth(c.own) {
				c.stream(ctx, l, &at, out)
			}
			if at != before {
				round = 0
			} else {
				c.skipToSnapshot(ctx, &at, out)
			}
			pause(ctx, round, 500*time.Millisecond)
		}
	}()
	return out
}

// skipToSnapshot advances at, and announces the gap, if no peer will ever have its block.
func (c *Client) skipToSnapshot(ctx context.Context, at *position, out chan<- Event) {
	_, err := c.Block(ctx, at.block)
	snapshot, ok := errors.AsType[*SnapshotError](err)
	if !ok {
		return
	}
	*at = position{block: snapshot.First}
	select {
	case out <- Event{Block: snapshot.First, Gap: true}:
	case <-ctx.Done():
	}
}

// stream delivers one peer's events after at, and advances at, until the stream
// breaks. It resumes by counting the events of a block. Resuming after a transaction
// id would wait for ever on a peer that does not know that id.
func (c *Client) stream(ctx context.Context, l *link, at *position, out chan<- Event) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if len(c.own) > 1 {
		go c.watch(ctx, l, cancel)
	}
	events, err := c.network.NewChaincodeEventsRequest(c.cfg.Chaincode, client.WithStartBlock(at.block))
	if err != nil {
		return
	}
	in, err := events.Events(ctx, l)
	if err != nil {
		return
	}
	start := at.block
	skip := at.delivered
	// The loop runs to the end even after ctx has: fabric-gateway's sender would block otherwise.
	for e := range in {
		if e.BlockNumber == start && skip > 0 {
			skip--
			continue
		}
		if ctx.Err() != nil {
			continue
		}
		c.saw(l, e.BlockNumber+1)
		select {
		case out <- Event{Block: e.BlockNumber, TxID: e.TransactionID, Name: e.EventName, Payload: e.Payload}:
			if e.BlockNumber != at.block {
				*at = position{block: e.BlockNumber}
			}
			at.delivered++
		case <-ctx.Done():
		}
	}
}

// watch gives a stream up when its peer hangs or stays behind the others. A
// quiet stream alone proves nothing, as an idle network has no events.
func (c *Client) watch(ctx context.Context, l *link, giveUp func()) {
	defer giveUp()
	ticker := time.NewTicker(probeEvery)
	defer ticker.Stop()
	for {
		floor := c.floor.Load()
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		v, _ := c.attempt(ctx, l, queryTimeout, func(ctx context.Context) error {
			_, err := c.read(ctx, l)
			return err
		})
		if v == silent || l.height.Load() < floor {
			return
		}
		raise(&c.floor, confirmedHeight(c.survey(ctx, c.own)))
	}
}
