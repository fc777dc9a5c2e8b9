package audit

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

const (
	// ReceiptFormat is that of the receipt for a version that was put whole.
	ReceiptFormat = 1
	// PartsReceiptFormat adds the field "parts", for a version from a multipart upload.
	PartsReceiptFormat = 2
	// maxReceipt has room for 10,000 parts in UTF-16.
	maxReceipt = 1 << 20
)

// Receipt says that a member stored a document in a block. It holds the version's
// data key, and nothing that a verifier cannot check. Each field has one spelling.
type Receipt struct {
	Format    int    `json:"format"`
	Channel   string `json:"channel"`
	Chaincode string `json:"chaincode"`
	Block     uint64 `json:"block"`
	BlockHash string `json:"block_hash"`
	Tx        string `json:"tx"`
	Time      string `json:"time"` // RFC 3339, by the member's clock
	Member    string `json:"member"`
	Org       string `json:"org"`
	Space     string `json:"space"`
	// OpaquePath is where the document was stored, with its names encrypted.
	OpaquePath  string `json:"opaque_path"`
	Version     int    `json:"version"`
	Size        int64  `json:"size"`
	Code        string `json:"code"`
	SegmentSize int    `json:"segment_size"`
	Key         string `json:"key"`
	// Sealed is the hash of the document's shards, as record.Chain folds them.
	Sealed string `json:"sealed"`
	// Parts says where the document was divided, and with Key gives the key of each part.
	Parts string `json:"parts,omitempty"`
}

type field struct {
	name  string
	value any // a pointer into the receipt
}

func (r *Receipt) fields() []field {
	return []field{
		{"format", &r.Format}, {"channel", &r.Channel}, {"chaincode", &r.Chaincode},
		{"block", &r.Block}, {"block_hash", &r.BlockHash}, {"tx", &r.Tx}, {"time", &r.Time},
		{"member", &r.Member}, {"org", &r.Org}, {"space", &r.Space}, {"opaque_path", &r.OpaquePath},
		{"version", &r.Version}, {"size", &r.Size}, {"code", &r.Code}, {"segment_size", &r.SegmentSize},
		{"key", &r.Key}, {"sealed", &r.Sealed}, {"parts", &r.Parts},
	}
}

// Differences describes each field in which r is not what the ledger shows.
func (r Receipt) Differences(ledger Receipt) (differences []string) {
	want := ledger.fields()
	for i, f := range r.fields() {
		said, _ := json.Marshal(f.value) // strings and numbers
		shown, _ := json.Marshal(want[i].value)
		if !bytes.Equal(said, shown) {
			differences = append(differences, fmt.Sprintf("%s: the receipt says %.200s, the ledger %.200s", f.name, said, shown))
		}
	}
	return differences
}

// ReadReceipt reads a receipt saved as UTF-8 or UTF-16. What is not one is fault.Invalid.
func ReadReceipt(from io.Reader) (r Receipt, err error) {
	data, err := io.ReadAll(io.LimitReader(from, maxReceipt+1))
	if err != nil {
		return r, fmt.Errorf("reading the receipt: %w", err)
	}
	if len(data) > maxReceipt {
		return r, fault.New(fault.Invalid, "the receipt is over the limit of 1 MiB")
	}
	err = r.UnmarshalJSON(durable.Text(data))
	return r, err
}

// UnmarshalJSON wants every field exactly once and no other, so that a receipt
// cannot show a person anything that is not then checked.
func (r *Receipt) UnmarshalJSON(data []byte) error {
	values, order, err := members(data)
	if err != nil {
		return err
	}
	var read Receipt
	for _, f := range read.fields() {
		if f.value == &read.Parts && read.Format != PartsReceiptFormat {
			continue
		}
		value, ok := values[f.name]
		delete(values, f.name)
		switch {
		case !ok && f.value == &read.Parts:
			return fault.New(fault.Invalid, "the receipt lacks the field %q, which its format has", f.name)
		case !ok:
			return fault.New(fault.Invalid, "the receipt lacks the field %q", f.name)
		case string(value) == "null" || json.Unmarshal(value, f.value) != nil:
			return fault.New(fault.Invalid, "the receipt's field %q cannot be %.80s", f.name, value)
		case read.Format != ReceiptFormat && read.Format != PartsReceiptFormat:
			return fault.New(fault.Invalid, "the receipt has format %d, and this release reads formats up to %d", read.Format, PartsReceiptFormat)
		}
	}
	for _, name := range order {
		if _, left := values[name]; left {
			return fault.New(fault.Invalid, "the receipt has a field %.80q, which nothing proves", name)
		}
	}
	*r = read
	return nil
}

// members splits a JSON object, and gives its names in order.
func members(data []byte) (values map[string]json.RawMessage, order []string, err error) {
	if err := json.Unmarshal(data, new(json.RawMessage)); err != nil {
		return nil, nil, fault.New(fault.Invalid, "the receipt is not JSON: %w", err)
	}
	in := json.NewDecoder(bytes.NewReader(data))
	if first, _ := in.Token(); first != json.Delim('{') {
		return nil, nil, fault.New(fault.Invalid, "the receipt is not a JSON object")
	}
	values = map[string]json.RawMessage{}
	for in.More() {
		token, _ := in.Token() // the syntax has been checked
		name, _ := token.(string)
		var value json.RawMessage
		if _, twice := values[name]; twice || in.Decode(&value) != nil {
			return nil, nil, fault.New(fault.Invalid, "the receipt has the field %.80q twice", name)
		}
		values[name] = value
		order = append(order, name)
	}
	return values, order, nil
}
