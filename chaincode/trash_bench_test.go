package chaincode

import (
	"fmt"
	"testing"

	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

// BenchmarkFirstPage lists 100 files of a folder, whose trash is empty or holds 100,000.
func BenchmarkFirstPage(b *testing.B) {
	for _, removed := range []int{0, 100_000} {
		b.Run(fmt.Sprint("trash=", removed), func(b *testing.B) {
			v := newVault(b, record.KeepingChange{KeepDeleted: period(day)})
			for i := range 100 {
				v.put(fmt.Sprintf("dir/%03d999", i), "key")
			}
			v.fillTrash("dir", removed)
			request := hostile.Encode(record.Listing{AccessPage: record.AccessPage{Access: v.on(v.writer, "dir")}, Limit: 100, Attributes: true})
			var o outcome
			for b.Loop() {
				o = v.simulate(v.writer, record.List.String(), request)
			}
			must(b, o.Err)
			if rows := decode[record.Rows[record.Entry]](b, o.Payload).Rows; len(rows) != 100 {
				b.Fatalf("the page has %d entries", len(rows))
			}
			b.ReportMetric(float64(o.Scanned), "keys/op")
		})
	}
}

// fillTrash removes one file by calls, and copies its record under names that sort among the folder's others.
func (v *vault) fillTrash(folder string, files int) {
	if files == 0 {
		return
	}
	v.put(folder+"/removed", "key")
	v.remove(folder + "/removed")
	prefix := catalog.TrashPrefix(v.space + "/" + folder + "/removed")
	key := v.Under(prefix)[0]
	writes := map[string][]byte{}
	for i := range files - 1 {
		writes[catalog.TrashPrefix(fmt.Sprintf("%s/%s/%06d", v.space, folder, i))+key[len(prefix):]] = v.Values[key]
	}
	v.Apply(writes)
}
