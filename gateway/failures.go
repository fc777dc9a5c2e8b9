package gateway

import (
	"errors"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/internal/record"
)

// Failure is a file or folder that a call on many files could not deal with.
type Failure struct {
	// Path is local for PutTree and PutAll, on either side for a sync, and otherwise stored.
	Path  string `json:"path"`
	Error string `json:"error"`
}

// Failures lists every part that failed, given an error of PutTree, PutAll, GetTree, SyncUp,
// SyncDown, Move or Remove. It is empty if the call failed as a whole.
func Failures(err error) []Failure {
	outcome, ok := errors.AsType[*bulk.Error](err)
	if !ok {
		return nil
	}
	return each(outcome.Failed, func(f bulk.Failure) Failure {
		return Failure{Path: f.Path, Error: record.ReadableNames(f.Err.Error())}
	})
}
