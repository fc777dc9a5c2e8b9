package ledger

import (
	"errors"
	"strings"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
)

// verdict says what to do about a failed call.
type verdict int

const (
	final       verdict = iota // the answer is no
	unreachable                // the peer cannot be reached
	silent                     // the peer did not answer in time
	unready                    // the peer answered that it cannot serve this now
	overloaded                 // the peer is at its limit of calls
)

var (
	errBehind   = errors.New("it has not yet committed blocks that this client has seen")
	errConflict = errors.New("the transaction conflicts with another")
)

// classify judges the error of a gateway call, and words it in one line. The
// gateway uses one status code for many causes, so this file, and no other,
// has to look at Fabric's texts.
func classify(err error) (verdict, error) {
	if errors.Is(err, errBehind) {
		return unready, err
	}
	st, texts := explain(err)
	if st == nil {
		return final, err
	}
	// The first endorser agreed and others did not: one of them is behind.
	split := strings.HasPrefix(st.Message(), "failed to collect enough")
	for _, text := range texts {
		refusal := chaincodeError(text)
		if refusal == nil {
			continue
		}
		if split {
			return unready, refusal
		}
		return final, refusal
	}
	for _, text := range texts {
		if refusal := peerRefusal(st.Code(), text); refusal != nil {
			return final, refusal
		}
	}
	cause := errors.New(strings.Join(strings.Fields(texts[0]), " "))
	switch {
	case strings.HasPrefix(st.Message(), "too many requests"):
		return overloaded, cause
	case st.Code() == codes.DeadlineExceeded:
		return silent, errors.New("no answer in time")
	case st.Code() == codes.Unavailable && len(texts) == 1:
		return unreachable, cause
	}
	return unready, cause
}

// explain returns the gRPC status in err, if any, and its texts: the endorsers'
// details first, as they say more than the summary.
func explain(err error) (*status.Status, []string) {
	var carrier interface{ GRPCStatus() *status.Status }
	if !errors.As(err, &carrier) {
		return nil, nil
	}
	st := carrier.GRPCStatus()
	var texts []string
	for _, detail := range st.Details() {
		if d, ok := detail.(*gateway.ErrorDetail); ok {
			texts = append(texts, d.GetMessage())
		}
	}
	return st, append(texts, st.Message())
}

// errChaincode marks a chaincode's refusal that carries no kind.
var errChaincode = errors.New("the chaincode failed")

func chaincodeError(text string) error {
	_, response, ok := strings.Cut(text, "chaincode response ")
	if !ok {
		return nil
	}
	if err := fault.Decode(response); err != nil {
		return err
	}
	_, message, _ := strings.Cut(response, ", ")
	return fault.New(fault.Internal, "%w: %s", errChaincode, message)
}

func peerRefusal(code codes.Code, text string) error {
	if i := strings.LastIndex(text, "desc = "); i >= 0 {
		text = text[i+len("desc = "):]
	}
	has := func(part string) bool { return strings.Contains(text, part) }
	switch {
	case has("ProposalResponsePayloads do not match"):
		return fault.New(fault.Stale, "%w: the endorsing peers saw different states", errConflict)
	case has("transaction returned with failure"):
		return fault.New(fault.Internal, "%w: %s", errChaincode, text)
	case has("incorrect timestamp"):
		return fault.New(fault.Denied, "this machine's clock is too far from the ledger's: %s", text)
	case code == codes.PermissionDenied, has("access denied"), has("identity expired"), has("status=FORBIDDEN"):
		return fault.New(fault.Denied, "the ledger does not accept this identity: %s", text)
	case code == codes.ResourceExhausted, code == codes.InvalidArgument, code == codes.Aborted && has("unsuccessful response from orderer"):
		return fault.New(fault.Invalid, "the ledger refused the request: %s", text)
	}
	return nil
}

// absent reports whether the system chaincode qscc said that it has no such block.
func absent(err error) bool {
	return errors.Is(err, errChaincode) && strings.Contains(err.Error(), "no such ")
}
