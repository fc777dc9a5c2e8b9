package ledger

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
)

func claimStatus(code peer.TxValidationCode, block uint64) hook {
	return reply(&gateway.CommitStatusResponse{Result: code, BlockNumber: block})
}

func claimHeight(height uint64) hook {
	return reply(&peer.ProposalResponse{Response: &peer.Response{Status: 200, Payload: pack(&common.BlockchainInfo{Height: height})}})
}

// alterEnvelope changes the payload of the envelope that a gateway prepares.
func alterEnvelope(change func(*common.Payload)) hook {
	return func(_ context.Context, _ any, honest func() (proto.Message, error)) (proto.Message, error) {
		answer, err := honest()
		envelope := answer.(*gateway.EndorseResponse).GetPreparedTransaction()
		payload := nested.Decode[common.Payload](new(nested.Decoder), envelope.GetPayload())
		change(payload)
		envelope.Payload = pack(payload)
		return answer, err
	}
}

func alterAction(change func(*peer.ChaincodeActionPayload)) hook {
	return alterEnvelope(func(payload *common.Payload) {
		var d nested.Decoder
		tx := nested.Decode[peer.Transaction](&d, payload.GetData())
		action := nested.Decode[peer.ChaincodeActionPayload](&d, tx.GetActions()[0].GetPayload())
		change(action)
		tx.Actions[0].Payload = pack(action)
		payload.Data = pack(tx)
	})
}

func forgeResult(action *peer.ChaincodeActionPayload) {
	forged := pack(&peer.ChaincodeAction{Response: &peer.Response{Payload: []byte("forged")}})
	action.Action.ProposalResponsePayload = pack(&peer.ProposalResponsePayload{Extension: forged})
}

func TestOneOtherOrganisationCannotMislead(t *testing.T) {
	swallow := reply(new(gateway.SubmitResponse))
	refuseAndSubmit := func(_ context.Context, _ any, honest func() (proto.Message, error)) (proto.Message, error) {
		_, _ = honest()
		return nil, status.Error(codes.InvalidArgument, "no")
	}
	for name, lies := range map[string]map[string]hook{
		"valid, though never sent":   {"Submit": swallow, "CommitStatus": claimStatus(peer.TxValidationCode_VALID, 1)},
		"a conflict, though valid":   {"CommitStatus": claimStatus(peer.TxValidationCode_MVCC_READ_CONFLICT, 1)},
		"a block far ahead":          {"CommitStatus": claimStatus(peer.TxValidationCode_VALID, 1<<40)},
		"a height far ahead":         {"ProcessProposal": claimHeight(math.MaxUint64)},
		"refused, though submitted":  {"Submit": refuseAndSubmit},
		"a refusal by the chaincode": {"*": fail(refusal(fault.New(fault.Denied, "revoked")))},
		"a refusal by the peer":      {"*": fail(status.Error(codes.PermissionDenied, "access denied"))},
		"endless conflicts":          {"Endorse": fail(split(t, "ProposalResponsePayloads do not match"))},
		"a forged result":            {"Endorse": alterAction(forgeResult)},
		"no envelope":                {"Endorse": reply(new(gateway.EndorseResponse))},
		"a wrong answer":             {"Evaluate": reply(&gateway.EvaluateResponse{Result: &peer.Response{Payload: []byte("7")}})},
		"silence":                    {"*": hang},
	} {
		t.Run(name, func(t *testing.T) {
			onChannel(t, "org1 org2 org2 org3 org4", func(t *testing.T, ch *channel) {
				ch.peers[0].stop()
				for method, lie := range lies {
					ch.peers[1].on(method, lie)
					ch.peers[2].on(method, lie)
				}
				c := ch.client()
				commit := wantSubmit(t, c, "1")
				if b := ch.blocks[commit.Block]; b.txID != commit.TxID || b.code != peer.TxValidationCode_VALID {
					t.Errorf("the commit is %+v, and its block %+v", commit, b)
				}
				ch.wantCounter(1)
				wantAnswer(t, c.QueryAny, "1")
				ch.peers[0].on("*", nil)
				wantAnswer(t, c.Query, "1")
				if troubles := c.Troubles(t.Context()); len(troubles) > 0 {
					t.Errorf("healthy peers are blamed: %v", troubles)
				}
			})
		})
	}
}

func TestOnlyWhatWasProposedIsSigned(t *testing.T) {
	for name, change := range map[string]hook{
		"a change to the channel": alterEnvelope(func(p *common.Payload) {
			p.Header.ChannelHeader = pack(&common.ChannelHeader{Type: int32(common.HeaderType_CONFIG_UPDATE), ChannelId: "channel"})
		}),
		"another transaction's id": alterEnvelope(func(p *common.Payload) { p.Header.ChannelHeader = pack(&common.ChannelHeader{TxId: "earlier"}) }),
		"other arguments":          alterAction(func(a *peer.ChaincodeActionPayload) { a.ChaincodeProposalPayload = []byte("other") }),
	} {
		t.Run(name, func(t *testing.T) {
			onChannel(t, "org1 org2 org3", func(t *testing.T, ch *channel) {
				ch.peers[0].stop()
				var want *common.Envelope
				ch.peers[1].on("Endorse", func(ctx context.Context, request any, honest func() (proto.Message, error)) (proto.Message, error) {
					want = endorsed(request.(*gateway.EndorseRequest).GetProposedTransaction(), "1")
					return change(ctx, request, honest)
				})
				ch.peers[1].on("Submit", func(_ context.Context, request any, honest func() (proto.Message, error)) (proto.Message, error) {
					if got := request.(*gateway.SubmitRequest).GetPreparedTransaction(); string(got.GetPayload()) != string(want.GetPayload()) {
						t.Error("the client signed something other than its proposal")
					}
					return honest()
				})
				wantSubmit(t, ch.client(), "1")
				ch.wantCalls("Submit", 1)
			})
		})
	}
}

func TestOneOtherOrganisationsStatusLeavesTheOutcomeUnknown(t *testing.T) {
	onChannel(t, "org1 org2 org2 org3", func(t *testing.T, ch *channel) {
		ch.peers[0].stop()
		ch.peers[3].stop()
		if _, err := ch.client().Submit(t.Context(), "add"); !errors.Is(err, ErrUnknownOutcome) {
			t.Errorf("got %v", err)
		}
	})
}

func TestNothingIsSentThatNoTwoOrganisationsCouldConfirm(t *testing.T) {
	onChannel(t, "org1 org2 org2", func(t *testing.T, ch *channel) {
		ch.peers[0].stop()
		_, err := ch.client().Submit(t.Context(), "add")
		wantFault(t, err, fault.Unavailable, "no ledger peer of org1 answers")
		ch.wantCalls("Submit", 0)
	})
}

func TestARefusalIsBelievedFromTwoOtherOrganisations(t *testing.T) {
	onChannel(t, "org1 org2 org3", func(t *testing.T, ch *channel) {
		missing := fail(refusal(fault.New(fault.NotFound, "no such file")))
		ch.peers[0].stop()
		ch.peers[1].on("*", missing)
		ch.peers[2].stop()
		c := ch.client()
		_, err := c.Submit(t.Context(), "add")
		wantFault(t, err, fault.Unavailable, "peer1: no other organisation confirms its refusal: no such file")
		if errors.Is(err, fault.NotFound) {
			t.Error("the refusal passes for the ledger's")
		}
		ch.peers[2].on("*", missing)
		_, err = c.Submit(t.Context(), "add")
		wantFault(t, err, fault.NotFound, "no such file")
	})
}

func TestAnEndorserCannotRefuseForTheLedger(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		c := ch.client()
		ch.peers[0].on("Endorse", once(fail(split(t, "access denied"))))
		wantSubmit(t, c, "1")

		// The gateway's own organisation lacks the chaincode, so org2 was asked first.
		first, err := status.New(codes.Aborted, "failed to endorse transaction, see attached details for more info").
			WithDetails(&gateway.ErrorDetail{MspId: "org2", Message: "chaincode response 500, [decstore:conflict] it exists"})
		must(t, err)
		ch.peers[0].on("Endorse", once(fail(first.Err())))
		wantSubmit(t, c, "2")

		ch.peers[0].on("Endorse", fail(split(t, "access denied", "access denied")))
		_, err = c.Submit(t.Context(), "add")
		wantFault(t, err, fault.Denied, "does not accept this identity")
	})
}

func TestABadEndorsementIsMadeAgain(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		spoil := alterAction(func(a *peer.ChaincodeActionPayload) { a.Action.Endorsements[0].Signature = nil })
		c := ch.client()
		ch.peers[0].on("Endorse", once(spoil))
		wantSubmit(t, c, "1")

		ch.peers[0].on("Endorse", spoil)
		start := time.Now()
		_, err := c.Submit(t.Context(), "add")
		wantFault(t, err, fault.Internal, "ENDORSEMENT_POLICY_FAILURE")
		wantWithin(t, start, time.Second)
		ch.wantCounter(1)
	})
}
