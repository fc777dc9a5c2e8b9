package chaincode

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/memledger"
)

func TestEveryFunctionRefusesACallThroughAnotherChaincode(t *testing.T) {
	s := newScene(t)
	for _, deployed := range []string{"decstore", "documents"} {
		for function, request := range s.requests {
			s.Route = memledger.Route{Deployed: deployed}
			c := s.entitled(t, function)
			for _, s.Route = range []memledger.Route{{Deployed: deployed, Through: "proxy"}, {Deployed: deployed, FromChannel: "elsewhere"}} {
				o := s.simulate(c, function, request)
				refused := fault.Is(o.Err, fault.Denied) && strings.Contains(o.Err.Error(), "came through")
				if !refused || len(o.Writes) > 0 {
					t.Errorf("%s by %+v gives %v and %d writes", function, s.Route, o.Err, len(o.Writes))
				}
			}
		}
	}
}

func TestAnotherNameCostsOneRoundTripAndNoConflict(t *testing.T) {
	s := newScene(t)
	put := record.Put.String()
	usual := s.simulate(s.actors[0], put, s.requests[put])
	s.Route = memledger.Route{Deployed: "documents"}
	other := s.simulate(s.actors[0], put, s.requests[put])
	if other.Trips != usual.Trips+1 {
		t.Errorf("%d round trips, against %d", other.Trips, usual.Trips)
	}
	for _, key := range s.Keys {
		write := map[string][]byte{key: nil}
		if other.InvalidatedBy(write) != usual.InvalidatedBy(write) {
			t.Errorf("it now conflicts over %s", key)
		}
	}
}
