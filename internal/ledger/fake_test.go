package ledger

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
	"github.com/decstore/decstore/internal/pki"
)

// channel is a fake ledger that holds one counter. Every transaction adds one to it
// and returns the sum, in a block of its own, and every query returns it.
type channel struct {
	t     *testing.T
	peers []*fakePeer

	mu      sync.Mutex
	blocks  []fakeBlock
	changed chan struct{} // closed when a block is added
}

type fakeBlock struct {
	txID    string
	code    peer.TxValidationCode
	counter int
	events  []string
}

// hook handles one call in a peer's place. honest does what the peer would have done.
type hook func(ctx context.Context, request any, honest func() (proto.Message, error)) (proto.Message, error)

// fakePeer is a connection to a peer of the channel. The channel's lock guards its fields.
type fakePeer struct {
	*channel
	Peer
	hooks        map[string]hook // by method, or "*" for all
	calls        map[string]int
	stalledAt    int // the height at which it stopped getting blocks, or 0
	firstBlock   int // the first block after its snapshot, or 0
	streamBudget int // the events after which each stream breaks, or 0
}

const batchTimeout = 10 * time.Millisecond

var errDown = status.Error(codes.Unavailable, "connection refused")

// onChannel runs a test in a bubble, with one peer for each organisation named.
func onChannel(t *testing.T, orgs string, test func(t *testing.T, ch *channel)) {
	synctest.Test(t, func(t *testing.T) {
		ch := &channel{t: t, blocks: []fakeBlock{{}}, changed: make(chan struct{})}
		for i, org := range strings.Fields(orgs) {
			address := "peer" + strconv.Itoa(i)
			ch.peers = append(ch.peers, &fakePeer{channel: ch, Peer: Peer{Org: org, Address: address}, hooks: map[string]hook{}, calls: map[string]int{}})
		}
		test(t, ch)
	})
}

// client returns a client of org1.
func (ch *channel) client() *Client {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(ch.t, err)
	id := &pki.Identity{Org: "org1", Key: key, Cert: &x509.Certificate{Raw: []byte("user1"), NotAfter: time.Now().Add(time.Hour)}}
	cfg := Config{Channel: "channel", Chaincode: "counter"}
	for _, p := range ch.peers {
		cfg.Peers = append(cfg.Peers, p.Peer)
	}
	c, err := newClient(cfg, id, func(wanted Peer, _ *pki.Identity) (connection, error) {
		return ch.peers[slices.Index(cfg.Peers, wanted)], nil
	})
	must(ch.t, err)
	ch.t.Cleanup(func() { must(ch.t, c.Close()) })
	return c
}

// add commits another client's transaction, which has these events.
func (ch *channel) add(events ...string) {
	ch.mu.Lock()
	defer ch.mu.Unlock()
	ch.append(fakeBlock{counter: ch.blocks[len(ch.blocks)-1].counter + 1, events: events})
}

func (ch *channel) append(b fakeBlock) {
	ch.blocks = append(ch.blocks, b)
	ch.wake()
}

func (ch *channel) wake() {
	close(ch.changed)
	ch.changed = make(chan struct{})
}

// order validates an envelope. It conflicts unless its result is the counter's next value.
func (ch *channel) order(envelope *common.Envelope) {
	var d nested.Decoder
	payload := nested.Decode[common.Payload](&d, envelope.GetPayload())
	actions := nested.Decode[peer.Transaction](&d, payload.GetData()).GetActions()
	endorsed := nested.Decode[peer.ChaincodeActionPayload](&d, actions[0].GetPayload()).GetAction()
	response := nested.Decode[peer.ProposalResponsePayload](&d, endorsed.GetProposalResponsePayload())
	result := nested.Decode[peer.ChaincodeAction](&d, response.GetExtension()).GetResponse().GetPayload()

	ch.mu.Lock()
	defer ch.mu.Unlock()
	b := fakeBlock{
		txID:    nested.Decode[common.ChannelHeader](&d, payload.GetHeader().GetChannelHeader()).GetTxId(),
		counter: ch.blocks[len(ch.blocks)-1].counter,
	}
	switch {
	case find(ch.blocks, b.txID) >= 0:
		b.code = peer.TxValidationCode_DUPLICATE_TXID
	case !slices.Equal(endorsed.GetEndorsements()[0].GetSignature(), digest(endorsed.GetProposalResponsePayload())):
		b.code = peer.TxValidationCode_ENDORSEMENT_POLICY_FAILURE
	case string(result) != strconv.Itoa(b.counter+1):
		b.code = peer.TxValidationCode_MVCC_READ_CONFLICT
	default:
		b.counter++
	}
	ch.append(b)
}

func find(blocks []fakeBlock, txID string) int {
	return slices.IndexFunc(blocks, func(b fakeBlock) bool { return b.txID == txID })
}

// wantCounter fails the test unless the counter has this value.
func (ch *channel) wantCounter(want int) {
	ch.t.Helper()
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if got := ch.blocks[len(ch.blocks)-1].counter; got != want {
		ch.t.Errorf("the counter is %d, want %d", got, want)
	}
}

// wantCalls fails the test unless the peers together got so many calls of a method.
func (ch *channel) wantCalls(method string, want int) {
	ch.t.Helper()
	got := 0
	for _, p := range ch.peers {
		got += p.count(method)
	}
	if got != want {
		ch.t.Errorf("%s was called %d times, want %d", method, got, want)
	}
}

func (p *fakePeer) count(method string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.calls[method]
}

// on sets the hook for a method. A nil hook makes the peer honest again.
func (p *fakePeer) on(method string, h hook) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.hooks[method] = h
}

func (p *fakePeer) stop() { p.on("*", fail(errDown)) }

// stall makes the peer miss every block from now on, until resume.
func (p *fakePeer) stall() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stalledAt = len(p.blocks)
}

func (p *fakePeer) resume() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stalledAt = 0
	p.wake()
}

func fail(err error) hook {
	return func(context.Context, any, func() (proto.Message, error)) (proto.Message, error) { return nil, err }
}

func reply(m proto.Message) hook {
	return func(context.Context, any, func() (proto.Message, error)) (proto.Message, error) { return m, nil }
}

func hang(ctx context.Context, _ any, _ func() (proto.Message, error)) (proto.Message, error) {
	<-ctx.Done()
	return nil, status.FromContextError(ctx.Err()).Err()
}

func loseReply(_ context.Context, _ any, honest func() (proto.Message, error)) (proto.Message, error) {
	_, _ = honest()
	return nil, errDown
}

// once applies a hook to the first call only.
func once(h hook) hook {
	first := make(chan struct{}, 1)
	return func(ctx context.Context, request any, honest func() (proto.Message, error)) (proto.Message, error) {
		select {
		case first <- struct{}{}:
			return h(ctx, request, honest)
		default:
			return honest()
		}
	}
}

// refusal is a gateway's report that the chaincode returned err.
func refusal(err error) error {
	return status.Error(codes.Unknown, "chaincode response 500, "+fault.Encode(err))
}

// view returns the blocks that the peer has, and a channel that closes when they may have changed.
func (p *fakePeer) view() ([]fakeBlock, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stalledAt > 0 {
		return p.blocks[:p.stalledAt], p.changed
	}
	return p.blocks, p.changed
}

// await returns the peer's blocks once they are ready.
func (p *fakePeer) await(ctx context.Context, ready func([]fakeBlock) bool) ([]fakeBlock, error) {
	for {
		blocks, changed := p.view()
		if ready(blocks) {
			return blocks, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, status.FromContextError(ctx.Err()).Err()
		}
	}
}

func (p *fakePeer) Close() error { return nil }

func (p *fakePeer) Invoke(ctx context.Context, method string, request, response any, _ ...grpc.CallOption) error {
	answer, err := p.intercept(ctx, method, request, func() (proto.Message, error) { return p.serve(ctx, request) })
	if err == nil {
		proto.Merge(response.(proto.Message), answer)
	}
	return err
}

func (p *fakePeer) intercept(ctx context.Context, method string, request any, honest func() (proto.Message, error)) (proto.Message, error) {
	method = path.Base(method)
	p.mu.Lock()
	p.calls[method]++
	h := p.hooks["*"]
	if h == nil {
		h = p.hooks[method]
	}
	p.mu.Unlock()
	if h == nil {
		return honest()
	}
	return h(ctx, request, honest)
}

func (p *fakePeer) serve(ctx context.Context, request any) (proto.Message, error) {
	switch request := request.(type) {
	case *gateway.EvaluateRequest:
		return &gateway.EvaluateResponse{Result: p.evaluate(request.GetProposedTransaction())}, nil
	case *peer.SignedProposal:
		return &peer.ProposalResponse{Response: p.evaluate(request), Payload: []byte("results")}, nil
	case *gateway.EndorseRequest:
		blocks, _ := p.view()
		envelope := endorsed(request.GetProposedTransaction(), strconv.Itoa(blocks[len(blocks)-1].counter+1))
		return &gateway.EndorseResponse{PreparedTransaction: envelope}, nil
	case *gateway.SubmitRequest:
		time.Sleep(batchTimeout)
		p.order(request.GetPreparedTransaction())
		return new(gateway.SubmitResponse), nil
	case *gateway.SignedCommitStatusRequest:
		txID := nested.Decode[gateway.CommitStatusRequest](new(nested.Decoder), request.GetRequest()).GetTransactionId()
		blocks, err := p.await(ctx, func(blocks []fakeBlock) bool { return find(blocks, txID) >= 0 })
		if err != nil {
			return nil, err
		}
		number := find(blocks, txID)
		return &gateway.CommitStatusResponse{Result: blocks[number].code, BlockNumber: uint64(number)}, nil
	}
	return nil, status.Error(codes.Unimplemented, "unknown service")
}

func (p *fakePeer) evaluate(signed *peer.SignedProposal) *peer.Response {
	var d nested.Decoder
	proposal := nested.Decode[peer.Proposal](&d, signed.GetProposalBytes())
	input := nested.Decode[peer.ChaincodeProposalPayload](&d, proposal.GetPayload()).GetInput()
	args := nested.Decode[peer.ChaincodeInvocationSpec](&d, input).GetChaincodeSpec().GetInput().GetArgs()
	blocks, _ := p.view()
	answer := []byte(strconv.Itoa(blocks[len(blocks)-1].counter))
	switch string(args[0]) {
	case "GetChainInfo":
		answer = pack(&common.BlockchainInfo{Height: uint64(len(blocks))})
	case "GetBlockByNumber":
		number, _ := strconv.Atoi(string(args[2]))
		if number < p.firstBlock {
			const text = "cannot serve block [%d]. The ledger is bootstrapped from a snapshot. First available block = [%d]"
			return &peer.Response{Status: 500, Message: fmt.Sprintf(text, number, p.firstBlock)}
		}
		answer = pack(&common.Block{Header: &common.BlockHeader{Number: uint64(number)}})
	}
	return &peer.Response{Status: 200, Payload: answer}
}

// endorsed returns the envelope that a gateway prepares for a proposal with this result.
func endorsed(signed *peer.SignedProposal, result string) *common.Envelope {
	var d nested.Decoder
	proposal := nested.Decode[peer.Proposal](&d, signed.GetProposalBytes())
	header := nested.Decode[common.Header](&d, proposal.GetHeader())
	response := pack(&peer.ProposalResponsePayload{
		ProposalHash: digest(header.GetChannelHeader(), header.GetSignatureHeader(), proposal.GetPayload()),
		Extension:    pack(&peer.ChaincodeAction{Response: &peer.Response{Payload: []byte(result)}}),
	})
	action := pack(&peer.ChaincodeActionPayload{
		ChaincodeProposalPayload: proposal.GetPayload(),
		Action:                   &peer.ChaincodeEndorsedAction{ProposalResponsePayload: response, Endorsements: []*peer.Endorsement{{Signature: digest(response)}}},
	})
	data := pack(&peer.Transaction{Actions: []*peer.TransactionAction{{Header: header.GetSignatureHeader(), Payload: action}}})
	return &common.Envelope{Payload: pack(&common.Payload{Header: header, Data: data})}
}

func (p *fakePeer) NewStream(ctx context.Context, _ *grpc.StreamDesc, method string, _ ...grpc.CallOption) (grpc.ClientStream, error) {
	_, err := p.intercept(ctx, method, nil, func() (proto.Message, error) { return nil, nil })
	return &eventStream{peer: p, ctx: ctx}, err
}

// eventStream sends each event in a message of its own, so that it can break inside a block.
type eventStream struct {
	grpc.ClientStream
	peer  *fakePeer
	ctx   context.Context
	block int
	index int
	sent  int
}

func (s *eventStream) CloseSend() error { return nil }

func (s *eventStream) SendMsg(m any) error {
	var d nested.Decoder
	request := nested.Decode[gateway.ChaincodeEventsRequest](&d, m.(*gateway.SignedChaincodeEventsRequest).GetRequest())
	s.block = int(request.GetStartPosition().GetSpecified().GetNumber())
	return d.Err
}

func (s *eventStream) RecvMsg(m any) error {
	if s.sent > 0 && s.sent == s.peer.streamBudget {
		return io.EOF
	}
	if s.block < s.peer.firstBlock {
		return status.Error(codes.Aborted, "the ledger is bootstrapped from a snapshot")
	}
	for {
		blocks, err := s.peer.await(s.ctx, func(blocks []fakeBlock) bool { return len(blocks) > s.block })
		if err != nil {
			return err
		}
		events := blocks[s.block].events
		if s.index < len(events) {
			response := m.(*gateway.ChaincodeEventsResponse)
			response.BlockNumber = uint64(s.block)
			response.Events = []*peer.ChaincodeEvent{{EventName: events[s.index]}}
			s.index++
			s.sent++
			return nil
		}
		s.block++
		s.index = 0
	}
}

func pack(m proto.Message) []byte {
	data, _ := proto.Marshal(m) // the tests' messages always encode
	return data
}

func digest(parts ...[]byte) []byte {
	sum := sha256.Sum256(slices.Concat(parts...))
	return sum[:]
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantFault(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got %v (%s), want one line of kind %s with %q", err, fault.KindOf(err), kind, words)
	}
}

// wantSubmit fails the test unless a transaction commits with this result.
func wantSubmit(t *testing.T, c *Client, want string) Commit {
	t.Helper()
	commit, err := c.Submit(t.Context(), "add")
	if err != nil || string(commit.Payload) != want {
		t.Fatalf("the transaction gave %q, %v, want %q", commit.Payload, err, want)
	}
	return commit
}

// wantAnswer fails the test unless a query gives this answer.
func wantAnswer(t *testing.T, query func(context.Context, string, ...[]byte) ([]byte, error), want string) {
	t.Helper()
	answer, err := query(t.Context(), "get")
	if err != nil || string(answer) != want {
		t.Fatalf("the query gave %q, %v, want %q", answer, err, want)
	}
}

// wantWithin fails the test if the bubble's clock is more than limit past start.
func wantWithin(t *testing.T, start time.Time, limit time.Duration) {
	t.Helper()
	if took := time.Since(start); took > limit {
		t.Errorf("it took %s, want at most %s", took, limit)
	}
}
