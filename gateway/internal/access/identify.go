package access

import (
	"bytes"
	"context"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// KeyStore keeps a member's private key. Key gives fault.NotFound if there is none.
type KeyStore interface {
	Key() (seal.Key, error)
	SetKey(seal.Key) error
}

// LoadSelf reads a member's key, and asks the ledger only if that fails. With enrol, a member
// that the ledger does not know gets a key.
func LoadSelf(ctx context.Context, l ledger.Querier, name string, store KeyStore, enrol bool) (Self, error) {
	seed, err := store.Key()
	if err != nil {
		_, isNew, refusal := readMember(ctx, l, name, enrol)
		if refusal != nil {
			return Self{}, refusal
		}
		if isNew && fault.Is(err, fault.NotFound) {
			seed = seal.NewKey()
			err = store.SetKey(seed)
		}
	}
	if err != nil {
		return Self{}, err
	}
	return Self{Name: name, Keys: seal.Keyring{}.With(seed)}, nil
}

// IsRecorded reports whether the ledger has the member's key and its present certificate.
// Without enrol, it refuses a member that the ledger does not know.
func (s Self) IsRecorded(ctx context.Context, l ledger.Querier, cert record.Certificate, enrol bool) (bool, error) {
	member, _, err := readMember(ctx, l, s.Name, enrol)
	return bytes.Equal(member.PublicKey, s.Keys.Public()) && member.Cert.Equal(cert), err
}

// Record enrols a new member, or gives the ledger a renewed certificate. The ledger refuses
// a key that is not the member's.
func (s Self) Record(ctx context.Context, l call.Ledger) error {
	if err := call.Submit(ctx, l, record.Enrol, record.Enrolment{PublicKey: s.Keys.Public()}); err != nil {
		return err
	}
	// Other organisations' peers may have reported the commit. A query waits until one's own
	// has it too, which the member's next client will ask. The member is enrolled either way.
	_, _ = Standing(ctx, l, s.Name)
	return nil
}

func readMember(ctx context.Context, l ledger.Querier, name string, mayBeNew bool) (member record.Member, isNew bool, err error) {
	standing, err := Standing(ctx, l, name)
	switch {
	case !fault.Is(err, fault.NotFound):
		return standing.Member, false, err
	case mayBeNew:
		return record.Member{}, true, nil
	}
	return record.Member{}, true, fault.New(fault.Denied, "%s is not enrolled; run `decstore member add`", name)
}
