package ledger

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/hash"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
)

const (
	// resendAfter is how long an accepted transaction may take before it is sent
	// again. It exceeds Fabric's default batch timeout.
	resendAfter = 3 * time.Second
	// glance is how long to wait for a transaction that was probably not accepted.
	glance = 300 * time.Millisecond
)

// outcome is what became of a transaction's first copy.
type outcome struct {
	code  peer.TxValidationCode
	block uint64
}

// order sends one envelope, through one peer after another, until it knows what
// became of it. A ledger applies only the first copy of an envelope, so sending it
// again is safe, and it is needed: an orderer can lose what it accepted.
func (c *Client) order(ctx context.Context, tx *client.Transaction, via *link) (outcome, error) {
	request, err := c.statusRequest(tx.TransactionID())
	if err != nil {
		return outcome{}, err
	}
	first := slices.Index(c.all, via)
	for round := 0; ; round++ {
		l := c.all[(first+round)%len(c.all)]
		var status *client.Status
		var accepted time.Time
		v, err := c.attempt(ctx, l, submitTimeout+resendAfter, func(ctx context.Context) (err error) {
			status, accepted, err = send(ctx, l, tx, request, round == 0 && l.own)
			return err
		})
		if result, known := outcomeOf(status); known {
			c.saw(l, result.block+1)
			return result, nil
		}
		// A refusal settles the matter only if no copy can be on its way. Another
		// organisation's peer could refuse the envelope and submit it all the same.
		onlyOwnCopy := round == 0 && l.own
		refused := v == final && err != nil && c.ended(ctx) == nil
		if onlyOwnCopy && refused {
			return outcome{}, err
		}
		wait := max(glance, resendAfter-time.Since(accepted))
		if err != nil {
			wait = glance << min(round/len(c.all), 3)
		}
		witnesses := c.anyPeers().links
		if onlyOwnCopy {
			witnesses = []*link{l}
		}
		if result, known := c.await(ctx, witnesses, request, wait); known {
			return result, nil
		}
		pause(ctx, round/len(c.all), 250*time.Millisecond)
		if ended := c.ended(ctx); ended != nil {
			return outcome{}, fault.New(fault.Unavailable, "%w (%s), as %s did not report it: %w", ErrUnknownOutcome, tx.TransactionID(), addresses(c.own), ended)
		}
	}
}

// send submits an envelope to one peer, and returns when that accepted it. With follow it
// asks for the status at the same time, which saves a round trip, and waits up to resendAfter for it.
func send(ctx context.Context, l *link, tx *client.Transaction, request *client.Commit, follow bool) (*client.Status, time.Time, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reported := make(chan *client.Status, 1)
	if follow {
		go func() {
			status, _ := request.StatusWithContext(ctx, l) // without one, the caller asks again
			reported <- status
		}()
	}
	submitting, stop := context.WithTimeout(ctx, submitTimeout)
	defer stop()
	_, err := tx.SubmitWithContext(submitting, l)
	accepted := time.Now()
	if err != nil || !follow {
		return nil, accepted, err
	}
	defer time.AfterFunc(resendAfter, cancel).Stop()
	return <-reported, accepted, nil
}

// outcomeOf reads a peer's report, which may be nil. One on a later copy tells nothing.
func outcomeOf(status *client.Status) (result outcome, known bool) {
	if status == nil || status.Code == peer.TxValidationCode_DUPLICATE_TXID {
		return outcome{}, false
	}
	return outcome{status.Code, status.BlockNumber}, true
}

func addresses(links []*link) string {
	var all []string
	for _, l := range links {
		all = append(all, l.Address)
	}
	return cmp.Or(strings.Join(all, " and "), "the peers")
}

// await asks peers all at once what became of a transaction, and returns the first
// outcome that it believes.
func (c *Client) await(ctx context.Context, links []*link, request *client.Commit, wait time.Duration) (outcome, bool) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type report struct {
		from   *link
		status *client.Status // nil if the peer gave none
	}
	reports := make(chan report, len(links))
	for _, l := range links {
		go func() {
			r := report{from: l}
			_, _ = c.attempt(ctx, l, wait, func(ctx context.Context) (err error) {
				r.status, err = request.StatusWithContext(ctx, l)
				return err
			})
			reports <- r
		}()
	}
	var heard agreement[outcome]
	for range links {
		r := <-reports
		if result, known := outcomeOf(r.status); known && heard.believes(r.from, result) {
			c.saw(r.from, result.block+1)
			return result, true
		}
	}
	return outcome{}, false
}

// statusRequest builds the request for a transaction's status. fabric-gateway
// provides one only after a successful Submit, and a failed one needs it too.
func (c *Client) statusRequest(txID string) (*client.Commit, error) {
	creator, err := proto.Marshal(&msp.SerializedIdentity{Mspid: c.id.Org, IdBytes: c.gateway.Identity().Credentials()})
	if err != nil {
		return nil, err
	}
	request, err := proto.Marshal(&gateway.CommitStatusRequest{ChannelId: c.cfg.Channel, TransactionId: txID, Identity: creator})
	if err != nil {
		return nil, err
	}
	// It is signed now, because several goroutines will send it.
	signature, err := c.sign(hash.SHA256(request))
	if err != nil {
		return nil, err
	}
	signed, err := proto.Marshal(&gateway.SignedCommitStatusRequest{Request: request, Signature: signature})
	if err != nil {
		return nil, err
	}
	return c.gateway.NewCommit(signed)
}
