package ledger

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
)

const (
	// catchUpChecks is how often a peer that is behind is asked for its height before the next is tried.
	catchUpChecks = 4
	surveyTimeout = time.Second
)

// reading is what a peer says of itself.
type reading struct {
	height uint64
	// complaint is why it cannot add blocks. Only the embedded ledger gives one.
	complaint string
}

// Height returns the number of blocks on a peer of the caller's organisation.
// Later queries see at least those blocks.
func (c *Client) Height(ctx context.Context) (uint64, error) {
	var r reading
	_, err := c.failover(ctx, c.ownPeers(), func(ctx context.Context, l *link) (_ []byte, err error) {
		r, err = c.read(ctx, l)
		c.saw(l, r.height)
		return nil, err
	})
	return r.height, err
}

func (c *Client) read(ctx context.Context, l *link) (reading, error) {
	response, err := c.askSystem(ctx, l, "GetChainInfo", []byte(c.cfg.Channel))
	if err != nil {
		return reading{}, err
	}
	var info common.BlockchainInfo
	if err := proto.Unmarshal(response.GetPayload(), &info); err != nil {
		return reading{}, fault.New(fault.Damaged, "peer %s sent an unreadable height: %w", l.Address, err)
	}
	if len(c.own) > 1 {
		// A peer that is being rebuilt has lost blocks, and calls must now go to the other.
		l.height.Store(info.GetHeight())
	} else {
		raise(&l.height, info.GetHeight())
	}
	return reading{info.GetHeight(), response.GetMessage()}, nil
}

// catchUp checks that a peer has every block that the client has seen. That
// costs a call only if another peer reported the latest of them.
func (c *Client) catchUp(ctx context.Context, l *link) error {
	floor := c.floor.Load()
	for check := 1; l.height.Load() < floor; check++ {
		r, err := c.read(ctx, l)
		if err != nil || r.height >= floor {
			return err
		}
		if l.noteBehind(r.height) {
			return stalled(r.height, floor)
		}
		if check == catchUpChecks || !pause(ctx, check, 50*time.Millisecond) {
			return errBehind
		}
	}
	return nil
}

func stalled(height, confirmed uint64) error {
	return fmt.Errorf("%w, and has %d of at least %d", errStalled, height, confirmed)
}

// survey reads peers all at once, and leaves out those that do not answer.
func (c *Client) survey(ctx context.Context, links []*link) map[*link]reading {
	readings := map[*link]reading{}
	var mu sync.Mutex
	var group sync.WaitGroup
	for _, l := range links {
		group.Go(func() {
			var r reading
			_, err := c.attempt(ctx, l, surveyTimeout, func(ctx context.Context) (err error) {
				r, err = c.read(ctx, l)
				return err
			})
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				readings[l] = r
			}
		})
	}
	group.Wait()
	return readings
}

// RaiseFloor asks every peer for its height, so that later calls pass over a peer that
// lacks blocks which the others confirm. A client that has seen no block would otherwise
// believe such a peer. It waits up to a second for one that is slow to answer.
func (c *Client) RaiseFloor(ctx context.Context) {
	if len(c.own) > 1 || canConfirm(c.all) {
		raise(&c.floor, confirmedHeight(c.survey(ctx, c.all)))
	}
}

// refreshFloor is RaiseFloor in the background, since any peer can be slow to answer.
func (c *Client) refreshFloor() {
	if c.surveys.Allow() {
		go c.RaiseFloor(c.open)
	}
}
