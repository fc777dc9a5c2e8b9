package conformance

import (
	"testing"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
)

// Each case endorses a transaction, commits another, and then commits the first.
func TestConflicts(t *testing.T) {
	s, c := connect(t), dial(t)
	for _, test := range []struct {
		name      string
		read      op // its keys are relative to 250 numbered ones
		meanwhile op
		want      peer.TxValidationCode
	}{
		{"read key changed", op{"get", "000001"}, op{"put", "000001", "w"}, mvcc},
		{"read key rewritten alike", op{"get", "000001"}, op{"put", "000001", "v"}, mvcc},
		{"read key deleted", op{"getmany", "000001"}, op{"del", "000001"}, mvcc},
		{"absent key created", op{"get", "new"}, op{"put", "new", "v"}, mvcc},
		{"absent key deleted", op{"get", "new"}, op{"del", "new"}, valid},
		{"another key changed", op{"get", "000001"}, op{"put", "000002", "w"}, valid},
		{"blind write", op{"put", "000001", "x"}, op{"put", "000001", "w"}, valid},
		{"insert in range", op{"scan", "000001", "000005"}, op{"put", "000004a", "v"}, phantom},
		{"update in range", op{"scan", "000001", "000005"}, op{"put", "000001", "v"}, phantom},
		{"delete in range", op{"count", "", "~"}, op{"del", "000249"}, phantom},
		{"insert in empty range", op{"scan", "a", "b"}, op{"put", "a", "v"}, phantom},
		{"write at the range's end", op{"scan", "000001", "000005"}, op{"put", "000005", "w"}, valid},
		{"unread end of a short range", op{"peek", "000150", "~", "1"}, op{"put", "z", "v"}, phantom},
		{"last of the first prefetch", op{"peek", "", "~", "1"}, op{"put", "000100", "w"}, phantom},
		{"past the first prefetch", op{"peek", "", "~", "99"}, op{"put", "000100a", "v"}, valid},
		{"last of the second prefetch", op{"peek", "", "~", "100"}, op{"put", "000200", "w"}, phantom},
		{"past the second prefetch", op{"peek", "", "~", "199"}, op{"put", "000201", "w"}, valid},
	} {
		t.Run(test.name, func(t *testing.T) {
			s, k := &session{s.Gateway, t, s.network}, fresh()
			s.do(op{"fill", k, "0", "250"})
			tx := s.endorse(within(k, test.read), op{"put", "mark" + k, "v"})
			s.do(within(k, test.meanwhile))
			s.commit(tx, test.want)
			equal(t, ask(t, c, op{"get", "mark" + k}), map[bool]string{true: "v", false: absent}[test.want == valid])
		})
	}
}

// within puts a prefix before the keys of an op.
func within(prefix string, o op) op {
	o[1] = prefix + o[1]
	if o[0] == "scan" || o[0] == "count" || o[0] == "peek" {
		o[2] = prefix + o[2]
	}
	return o
}

// Transactions sent together mostly share a block, and conflict within it.
func TestOneOfManyRivalsWins(t *testing.T) {
	s, k := connect(t), fresh()
	var txs []*client.Transaction
	for range 20 {
		txs = append(txs, s.endorse(op{"add", k}))
	}
	results := make(chan peer.TxValidationCode)
	for _, tx := range txs {
		go func() {
			code := peer.TxValidationCode_NOT_VALIDATED
			if commit, err := tx.Submit(); err == nil {
				if status, err := commit.Status(); err == nil {
					code = status.Code
				}
			}
			results <- code
		}()
	}
	count := map[peer.TxValidationCode]int{}
	for range txs {
		count[<-results]++
	}
	if count[valid] != 1 || count[mvcc] != len(txs)-1 {
		t.Fatalf("got %v", count)
	}
}

func TestATransactionCountsOnce(t *testing.T) {
	s, k := connect(t), fresh()
	proposal := s.propose(op{"put", k, "first"})
	tx, err := proposal.Endorse()
	must(t, err)
	block := s.commit(tx, valid)
	s.do(op{"put", k, "second"})

	if again := s.commit(tx, valid); again != block {
		t.Errorf("the status names block %d, and the first copy is in %d", again, block)
	}
	// The status above did not wait for the second copy.
	c := dial(t)
	for !holdsDuplicate(t, c, block+1) {
		s.do(op{"put", k + "other", "v"})
	}
	equal(t, ask(t, c, op{"get", k}), "second")
	_, err = proposal.Evaluate()
	wantStatus(t, err, codes.FailedPrecondition, "duplicate transaction found")
	_, err = proposal.Endorse()
	wantStatus(t, err, codes.Aborted, "duplicate transaction found")
}
