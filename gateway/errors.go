package gateway

import (
	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
)

// The kinds of error, for errors.Is.
var (
	// ErrInvalid is a wrong argument, or one over a limit.
	ErrInvalid error = fault.Invalid
	// ErrNotFound is a missing file, space, member, role or node.
	ErrNotFound error = fault.NotFound
	// ErrDenied is a missing right, or an identity that is revoked or expired.
	ErrDenied error = fault.Denied
	// ErrConflict is a request that the present state rules out, as when a name is taken.
	ErrConflict error = fault.Conflict
	// ErrPrecondition is an IfMatch or IfAbsent that does not hold.
	ErrPrecondition error = fault.Precondition
	// ErrUnavailable may pass: too few nodes, or no peer, can be reached.
	ErrUnavailable error = fault.Unavailable
	// ErrFull is a network with no room, or a quota that has been reached.
	ErrFull error = fault.Full
	// ErrDamaged is data that is beyond repair.
	ErrDamaged error = fault.Damaged
	// ErrUnknownOutcome comes with ErrUnavailable when a change may or may not have
	// been recorded. Look before repeating it.
	ErrUnknownOutcome = ledger.ErrUnknownOutcome
	// ErrFolder is the ErrConflict of a call that needs a file and was given a folder.
	ErrFolder = catalog.ErrFolder
	// ErrLastManager comes with ErrConflict when a change needs GrantOptions.Force.
	ErrLastManager = access.ErrLastManager
)
