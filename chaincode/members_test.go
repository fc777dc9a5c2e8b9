package chaincode

import (
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

// Certificates issued within one second, as most of these are, have the same date.
func TestAReplacedCertificateCannotEnrolAgain(t *testing.T) {
	w := newWorld(t)
	var replaced []*caller
	for range 4 {
		current := w.issue("user1@org1", "org1", pki.Client)
		w.do(current, record.Enrol, enrolment)
		for i, old := range replaced {
			if err := w.try(old, record.Enrol, enrolment).Err; !fault.Is(err, fault.Denied) {
				t.Errorf("certificate %d after %d: %v", i, len(replaced), err)
			}
		}
		replaced = append(replaced, current)
	}
}
