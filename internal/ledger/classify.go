package ledger

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
)

// verdict says what to do after a call. Of the failures, a later one is more worth waiting out.
type verdict int

const (
	final       verdict = iota // the peer gave its answer
	unable                     // the peer lacks blocks that it is not about to get
	unreachable                // the peer cannot be reached
	silent                     // the peer did not answer in time
	unready                    // the peer answered that it cannot serve this now
	overloaded                 // the peer is at its limit of calls
)

var (
	errBehind   = errors.New("it has not yet committed blocks that this client has seen")
	errStalled  = errors.New("it gets no blocks")
	errConflict = errors.New("the transaction conflicts with another")
	errMismatch = errors.New("the endorsing peers saw different states")
)

// classify judges the error of a gateway call, and words it in one line. The
// gateway uses one status code for many causes, so this file, and no other,
// has to look at Fabric's texts.
func classify(err error, gatewayOrg string) (verdict, error) {
	if errors.Is(err, errBehind) {
		return unready, err
	}
	if errors.Is(err, errStalled) {
		return unable, err
	}
	st, details := explain(err)
	if st == nil {
		return final, err
	}
	if refusedByOthers(st, details, gatewayOrg) {
		return classifySplit(st, details)
	}
	// The endorsers' details come first, as they say more than the summary.
	var texts []string
	for _, detail := range details {
		texts = append(texts, detail.GetMessage())
	}
	texts = append(texts, st.Message())
	for _, text := range texts {
		if refusal := chaincodeError(text); refusal != nil {
			return classifyRefusal(refusal)
		}
	}
	for _, text := range texts {
		if refusal := peerRefusal(st.Code(), text); refusal != nil {
			return final, refusal
		}
	}
	cause := errors.New(texts[0])
	switch {
	case strings.HasPrefix(st.Message(), "too many requests"):
		return overloaded, cause
	case st.Code() == codes.DeadlineExceeded:
		return silent, errors.New("no answer in time")
	case st.Code() == codes.Unavailable && len(details) == 0:
		return unreachable, cause
	}
	return unready, cause
}

// refusedByOthers reports whether an endorsement failed outside the gateway's organisation.
func refusedByOthers(st *status.Status, details []*gateway.ErrorDetail, gatewayOrg string) bool {
	if strings.HasPrefix(st.Message(), "failed to collect enough") {
		return true
	}
	// A gateway whose organisation lacks the chaincode asks another one first. The
	// embedded ledger stands for every organisation.
	isOther := func(d *gateway.ErrorDetail) bool { return d.GetMspId() != gatewayOrg && d.GetAddress() != "embedded" }
	return strings.HasPrefix(st.Message(), "failed to endorse") && slices.ContainsFunc(details, isOther)
}

// classifySplit judges such a failure. The other organisations' reasons are only their
// word, and most often one of them is behind.
func classifySplit(st *status.Status, details []*gateway.ErrorDetail) (verdict, error) {
	var refusals agreement[fault.Kind]
	var reasons []string
	for _, detail := range details {
		text := detail.GetMessage()
		if strings.Contains(text, "ProposalResponsePayloads do not match") {
			return final, fault.New(fault.Stale, "%w: %w", errConflict, errMismatch)
		}
		refusal := chaincodeError(text)
		if refusal != nil {
			text = refusal.Error()
		} else {
			refusal = peerRefusal(st.Code(), text)
			if refusal != nil && refusals.add(detail.GetMspId(), fault.KindOf(refusal)) {
				return final, refusal
			}
		}
		reasons = append(reasons, detail.GetMspId()+" does not endorse it: "+text)
	}
	return unready, errors.New(cmp.Or(strings.Join(reasons, "; "), st.Message()))
}

var firstAvailable = regexp.MustCompile(`bootstrapped from a snapshot\. First available block = \[(\d+)\]`)

// classifyRefusal picks out qscc's refusal of a block from before the peer's snapshot.
func classifyRefusal(refusal error) (verdict, error) {
	match := firstAvailable.FindStringSubmatch(refusal.Error())
	if match == nil || !errors.Is(refusal, errChaincode) {
		return final, refusal
	}
	first, _ := strconv.ParseUint(match[1], 10, 64) // a peer prints a uint64
	return unable, &SnapshotError{First: first}
}

// explain returns the gRPC status in err, if any, and what each endorser or orderer said.
func explain(err error) (*status.Status, []*gateway.ErrorDetail) {
	var carrier interface{ GRPCStatus() *status.Status }
	if !errors.As(err, &carrier) {
		return nil, nil
	}
	st := carrier.GRPCStatus()
	var details []*gateway.ErrorDetail
	for _, detail := range st.Details() {
		if d, ok := detail.(*gateway.ErrorDetail); ok {
			details = append(details, d)
		}
	}
	return st, details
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
	fromOrderer := code == codes.Aborted && has("unsuccessful response from orderer")
	switch {
	case fromOrderer && fault.Decode(text) != nil: // the embedded ledger cannot write
		return fault.Decode(text)
	case has("transaction returned with failure"):
		return fault.New(fault.Internal, "%w: %s", errChaincode, text)
	case has("incorrect timestamp"):
		return fault.New(fault.Denied, "this machine's clock is too far from the ledger's: %s", text)
	case code == codes.PermissionDenied, has("access denied"), has("identity expired"), has("status=FORBIDDEN"):
		return fault.New(fault.Denied, "the ledger does not accept this identity: %s", text)
	case code == codes.ResourceExhausted, code == codes.InvalidArgument, fromOrderer:
		return fault.New(fault.Invalid, "the ledger refused the request: %s", text)
	}
	return nil
}

// absent reports whether the system chaincode qscc said that it has no such block.
func absent(err error) bool {
	return errors.Is(err, errChaincode) && strings.Contains(err.Error(), "no such ")
}
