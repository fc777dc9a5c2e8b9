package network

import (
	"bytes"
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/decstore/decstore/chaincode"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/network/fabric"
)

// measured times the chaincode from outside it, as the contract may not read a clock.
type measured struct {
	shim.Chaincode
	calls *prometheus.HistogramVec
}

func measuredChaincode(r prometheus.Registerer) (shim.Chaincode, error) {
	cc, err := chaincode.New()
	m := measured{cc, prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "decstore_chaincode_call_seconds", Help: "Time to run a chaincode function, by function and result.",
	}, []string{"function", "result"})}
	r.MustRegister(m.calls)
	return m, err
}

func (m measured) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	start := time.Now()
	response := m.Chaincode.Invoke(stub)
	// Only a name that the contract knows may become a label: callers choose the others.
	function, result := "unknown", "ok"
	refusal := fault.Decode(response.GetMessage())
	if response.GetStatus() != shim.OK {
		result = string(cmp.Or(fault.KindOf(refusal), fault.Invalid))
	}
	if args := stub.GetArgs(); len(args) > 0 {
		if name := string(args[0][bytes.LastIndexByte(args[0], ':')+1:]); chaincode.Has(name) {
			function = strings.ToLower(name)
		}
	}
	m.calls.WithLabelValues(function, result).Observe(time.Since(start).Seconds())
	return response
}

// ServeChaincode serves DecStore's chaincode to a Fabric peer until ctx ends.
// metrics is as for a node.
func ServeChaincode(ctx context.Context, s fabric.Service, metrics string) error {
	registry, log := ops.NewRegistry(), ops.Logger("chaincode")
	cc, err := measuredChaincode(registry)
	if err != nil {
		return err
	}
	if _, err := ops.Serve(ctx, metrics, registry, nil, log); err != nil {
		return err
	}
	log.Info("serving", "address", s.Address, "package", s.PackageID)
	return fabric.Serve(ctx, s, cc)
}
