package inspect

import (
	"testing"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
)

func TestAuditPageEndsAfterBoundedWork(t *testing.T) {
	for _, s := range []logSearch{{blocks: logPageBlocks}, {bytes: logPageBytes}, {blocks: logPageBlocks, Filter: Filter{NewestFirst: true}}} {
		if err := s.add(t.Context(), fetchedBlock{Block: &common.Block{}, number: 1500}, 0); err != nil {
			t.Fatal(err)
		}
		s.Cursor = s.page.Next
		if at, left, err := s.start(3001); err != nil || at != (logPlace{block: 1500}) || left != 1501 {
			t.Errorf("the cursor %q resumes at %v with %d blocks left, %v", s.Cursor, at, left, err)
		}
	}
}
