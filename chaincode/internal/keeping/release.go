package keeping

import (
	"time"

	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Release refuses if a hold or retention covers a version of the file under key. Otherwise
// it logs the version's purge, which its caller must then carry out.
func Release(t *state.Tx, key string, v *record.Version, ignoreGovernance bool) (refusal error) {
	if Held(t, catalog.PathInKey(key)) {
		return fault.New(fault.Conflict, "the file is under a legal hold")
	}
	p := purge{t: t, key: key, by: t.StatedTime(), ignoreGovernance: ignoreGovernance}
	p.kept = func(v *record.Version, end time.Time) {
		refusal = fault.New(fault.Conflict, "version %d is retained until %s", v.Number, timeText(end))
		if end.IsZero() {
			refusal = fault.New(fault.Conflict, "the retention period of version %d has only just begun", v.Number)
		}
	}
	p.release(v)
	return refusal
}
