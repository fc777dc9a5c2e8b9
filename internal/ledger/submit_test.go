package ledger

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// rival is a hook for Submit that lets another transaction commit first.
func (ch *channel) rival(_ context.Context, _ any, honest func() (proto.Message, error)) (proto.Message, error) {
	ch.add()
	return honest()
}

// split is a gateway's report that its own endorser agreed, and that those of org2
// and up did not, for these reasons.
func split(t *testing.T, reasons ...string) error {
	st := status.New(codes.Aborted, "failed to collect enough transaction endorsements, see attached details for more info")
	for i, reason := range reasons {
		var err error
		st, err = st.WithDetails(&gateway.ErrorDetail{MspId: fmt.Sprint("org", i+2), Message: reason})
		must(t, err)
	}
	return st.Err()
}

func wantNoEffect(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, ErrUnknownOutcome) {
		t.Errorf("the outcome is known, but the error is: %v", err)
	}
}

func TestTheHappyPathMakesNoExtraCalls(t *testing.T) {
	onChannel(t, "org1 org1 org2 org3", func(t *testing.T, ch *channel) {
		c := ch.client()
		if commit := wantSubmit(t, c, "1"); commit.Block != 1 || commit.TxID != ch.blocks[1].txID {
			t.Errorf("the commit is %+v", commit)
		}
		wantAnswer(t, c.Query, "1")
		for _, method := range []string{"Endorse", "Submit", "CommitStatus", "Evaluate"} {
			ch.wantCalls(method, 1)
		}
	})
}

func TestAConflictIsRunAgain(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("Submit", once(ch.rival))
		wantSubmit(t, ch.client(), "2")
		ch.wantCalls("Endorse", 2)
		ch.wantCounter(2)
	})
}

func TestAnotherOrganisationsTurnIsWaitedOut(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		refusal := "chaincode response 500, " + fault.Encode(fault.New(fault.Stale, "the calls of org2 kept conflicting, %s", record.OthersTurn))
		ch.peers[0].on("Endorse", once(fail(status.Error(codes.Aborted, refusal))))
		wantSubmit(t, ch.client(), "1")
		ch.wantCalls("Endorse", 2)
	})
}

func TestSubmitOnceReportsAConflict(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("Submit", once(ch.rival))
		_, err := ch.client().SubmitOnce(t.Context(), "add")
		wantFault(t, err, fault.Stale, "MVCC_READ_CONFLICT")
		ch.wantCounter(1)
	})
}

func TestEndlessConflictsEndWithAKnownOutcome(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("Submit", ch.rival)
		start := time.Now()
		_, err := ch.client().Submit(t.Context(), "add")
		wantFault(t, err, fault.Unavailable, "conflicted with other transactions")
		wantNoEffect(t, err)
		wantWithin(t, start, deadline)
	})
}

func TestRivalWritersAllLandOnce(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		c := ch.client()
		var writers sync.WaitGroup
		for range 10 {
			writers.Go(func() {
				if _, err := c.Submit(t.Context(), "add"); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		ch.wantCounter(10)
	})
}

func TestEndorsersThatDisagree(t *testing.T) {
	for detail, kind := range map[string]fault.Kind{
		"ProposalResponsePayloads do not match":                      fault.Stale,
		"chaincode response 500, [decstore:not_found] no such space": "",
	} {
		onChannel(t, "org1", func(t *testing.T, ch *channel) {
			c := ch.client()
			ch.peers[0].on("Endorse", once(fail(split(t, detail))))
			wantSubmit(t, c, "1")
			ch.peers[0].on("Endorse", once(fail(split(t, detail))))
			if _, err := c.SubmitOnce(t.Context(), "add"); fault.KindOf(err) != kind {
				t.Errorf("after %q SubmitOnce gave %v", detail, err)
			}
		})
	}
}

func TestTheSameEnvelopeIsSentUntilItsOutcomeIsKnown(t *testing.T) {
	for name, hooks := range map[string]map[string]hook{
		"the reply to Submit is lost": {"Submit": loseReply},
		"every reply is lost":         {"Submit": loseReply, "CommitStatus": loseReply},
		"the request is lost":         {"Submit": fail(errDown)},
		"the orderer loses it":        {"Submit": reply(new(gateway.SubmitResponse))},
		"the peer dies":               {"CommitStatus": fail(errDown)},
		"the peer hangs":              {"Submit": hang, "CommitStatus": hang},
	} {
		t.Run(name, func(t *testing.T) {
			onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
				for method, h := range hooks {
					ch.peers[0].on(method, h)
				}
				c := ch.client()
				wantSubmit(t, c, "1")
				wantAnswer(t, c.Query, "1")
				ch.wantCalls("Endorse", 1)
				ch.wantCounter(1)
			})
		})
	}
}

func TestOnlyTheRefusalOfTheFirstCopySettlesIt(t *testing.T) {
	forbidden := fail(status.Error(codes.Aborted, "received unsuccessful response from orderer: status=FORBIDDEN"))
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		c := ch.client()
		ch.peers[0].on("Submit", forbidden)
		_, err := c.Submit(t.Context(), "add")
		wantFault(t, err, fault.Denied, "does not accept this identity")
		ch.wantCalls("Submit", 1)

		ch.peers[0].on("Submit", once(fail(errDown)))
		ch.peers[1].on("Submit", forbidden)
		wantSubmit(t, c, "1")
	})
}

func TestAnOutcomeIsUnknownWhenTimeRunsOut(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("CommitStatus", hang)
		start := time.Now()
		_, err := ch.client().Submit(t.Context(), "add")
		wantFault(t, err, fault.Unavailable, "unknown")
		if !errors.Is(err, ErrUnknownOutcome) || !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
		wantWithin(t, start, deadline)
		ch.wantCounter(1)
	})
}

func TestNothingIsUnknownWhenNothingWasSent(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		ch.peers[0].stop()
		start := time.Now()
		_, err := ch.client().Submit(t.Context(), "add")
		wantFault(t, err, fault.Unavailable, "no ledger peer of org1 answers: peer0: connection refused")
		wantNoEffect(t, err)
		wantWithin(t, start, 2*time.Second)
	})
}
