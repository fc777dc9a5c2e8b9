package conformance

import (
	"bytes"
	"context"
	"strconv"
	"testing"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
)

func TestChaincodeErrors(t *testing.T) {
	s, c := connect(t), dial(t)
	refuse := op{string(fault.NotFound), "no file: too many requests, access denied"}
	const text = "chaincode response 500, [decstore:not_found] no file"
	_, err := s.propose(refuse).Evaluate()
	wantStatus(t, err, codes.Unknown, text)
	_, err = s.propose(refuse).Endorse()
	wantStatus(t, err, codes.Aborted, text)

	_, queryErr := c.Query(t.Context(), "run", script(refuse))
	_, submitErr := c.Submit(t.Context(), "run", script(refuse))
	for _, err := range []error{queryErr, submitErr} {
		wantFault(t, err, fault.NotFound, "")
		equal(t, []string{err.Error()}, refuse[1])
	}
	_, err = c.Submit(t.Context(), "walk")
	wantFault(t, err, fault.Internal, "usage: run SCRIPT")
}

func TestOnlyMembersAreServed(t *testing.T) {
	impostor, err := pki.OpenCA(t.TempDir(), "org1")
	must(t, err)
	stranger, err := pki.OpenCA(t.TempDir(), "org9")
	must(t, err)
	roleless, err := cas[0].Issue("user1", "visitor", time.Now().Add(time.Hour))
	must(t, err)
	wrongKey := issue(t, cas[0], time.Hour)
	wrongKey.Key = roleless.Key
	for name, id := range map[string]*pki.Identity{
		"another CA": issue(t, impostor, time.Hour), "unknown organisation": issue(t, stranger, time.Hour),
		"no role": roleless, "wrong key": wrongKey, "the CA itself": &cas[0].Identity,
	} {
		t.Run(name, func(t *testing.T) {
			s := connectAs(t, id)
			_, err := s.propose(op{"get", "k"}).Evaluate()
			wantStatus(t, err, codes.FailedPrecondition, "access denied")
			_, err = s.propose(op{"get", "k"}).Endorse()
			wantStatus(t, err, codes.Aborted, "access denied")
			events, err := s.network.ChaincodeEvents(t.Context(), chaincode, client.WithStartBlock(0))
			must(t, err)
			if e, open := <-events; open {
				t.Errorf("it was sent %v", e)
			}
		})
	}
	c, err := ledger.Dial(network, issue(t, impostor, time.Hour))
	must(t, err)
	_, err = c.Submit(t.Context(), "run", script())
	wantFault(t, err, fault.Denied, "does not accept this identity")
	must(t, c.Close())
}

func TestExpiredCertificates(t *testing.T) {
	expired := issue(t, cas[0], -time.Minute)
	s := connectAs(t, expired)
	_, err := s.propose(op{"get", "k"}).Evaluate()
	wantStatus(t, err, codes.Unavailable, "identity expired")
	_, err = s.propose(op{"get", "k"}).Endorse()
	wantStatus(t, err, codes.Aborted, "identity expired")
	_, err = ledger.Dial(network, expired)
	wantFault(t, err, fault.Denied, "expired on")

	id := issue(t, cas[0], time.Hour)
	c, err := ledger.Dial(network, id)
	must(t, err)
	id.Cert.NotAfter = expired.Cert.NotAfter
	_, err = c.Query(t.Context(), "run", script())
	wantFault(t, err, fault.Denied, "expired on")
	must(t, c.Close())
}

// redated returns an unsigned proposal whose timestamp is off by skew.
func (s *session) redated(skew time.Duration) *client.Proposal {
	data, err := s.propose(op{"get", "k"}).Bytes()
	must(s.t, err)
	outer := unpack[gateway.ProposedTransaction](s.t, data)
	proposal := unpack[peer.Proposal](s.t, outer.GetProposal().GetProposalBytes())
	header := unpack[common.Header](s.t, proposal.GetHeader())
	channelHeader := unpack[common.ChannelHeader](s.t, header.GetChannelHeader())
	channelHeader.Timestamp = timestamppb.New(time.Now().Add(skew))
	header.ChannelHeader = pack(s.t, channelHeader)
	proposal.Header = pack(s.t, header)
	outer.Proposal.ProposalBytes = pack(s.t, proposal)
	p, err := s.NewProposal(pack(s.t, outer))
	must(s.t, err)
	return p
}

func TestTimeWindow(t *testing.T) {
	s := connect(t)
	for _, minute := range []time.Duration{-time.Minute, time.Minute} {
		_, err := s.redated(14 * minute).Evaluate()
		must(t, err)
		_, err = s.redated(16 * minute).Evaluate()
		wantStatus(t, err, codes.Unavailable, "incorrect timestamp")
		_, err = s.redated(16 * minute).Endorse()
		wantStatus(t, err, codes.Aborted, "incorrect timestamp")
	}
}

func TestAlteredTransactionsHaveNoEffect(t *testing.T) {
	s, c := connect(t), dial(t)
	// The text occurs first in the arguments and last in the write set.
	for want, find := range map[peer.TxValidationCode]func(s, sep []byte) int{
		peer.TxValidationCode_INVALID_ENDORSER_TRANSACTION: bytes.Index,
		peer.TxValidationCode_ENDORSEMENT_POLICY_FAILURE:   bytes.LastIndex,
	} {
		k := fresh()
		data, err := s.endorse(op{"put", k, "honest value"}).Bytes()
		must(t, err)
		copy(data[find(data, []byte("honest value")):], "forged")
		tx, err := s.NewTransaction(data)
		must(t, err)
		s.commit(tx, want)
		equal(t, ask(t, c, op{"get", k}), absent)
	}

	data, err := s.endorse(op{"put", fresh(), "v"}).Bytes()
	must(t, err)
	tx, err := connect(t).NewTransaction(data) // signed with another key than its creator's
	must(t, err)
	_, err = tx.Submit()
	wantStatus(t, err, codes.Aborted, "FORBIDDEN")
}

func TestTransactionSize(t *testing.T) {
	c, k := dial(t), fresh()
	do(t, c, op{"pad", k, strconv.Itoa(5 << 20)})
	if got := ask(t, c, op{"get", k}); len(got[0]) != 5<<20 { // above gRPC's default limit
		t.Errorf("read %d bytes", len(got[0]))
	}
	_, err := c.Submit(t.Context(), "run", script(op{"pad", k, strconv.Itoa(10 << 20)}))
	wantFault(t, err, fault.Invalid, "exceeds maximum allowed")
}

// Waits for a transaction that never comes fill the peer. Event streams would
// too, but Fabric frees their places only at the next event.
func TestCallLimit(t *testing.T) {
	s := connect(t)
	ctx, release := context.WithCancel(t.Context())
	defer release()
	request := pack(t, &gateway.SignedCommitStatusRequest{Request: pack(t, &gateway.CommitStatusRequest{
		ChannelId: channel, TransactionId: "never",
		Identity: pack(t, &msp.SerializedIdentity{Mspid: s.Identity().MspID(), IdBytes: s.Identity().Credentials()}),
	})})
	ended := make(chan error, 501)
	for range cap(ended) {
		commit, err := s.NewCommit(request)
		must(t, err)
		go func() {
			_, err := commit.StatusWithContext(ctx)
			ended <- err
		}()
	}
	wantStatus(t, receive(t, ended), codes.Unknown, "too many requests")
	_, err := s.propose(op{"get", "k"}).Evaluate()
	wantStatus(t, err, codes.Unknown, "too many requests")

	// The peer serves again once those calls have ended.
	release()
	equal(t, ask(t, dial(t), op{"get", fresh()}), absent)
}
