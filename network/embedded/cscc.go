package embedded

import (
	"slices"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"
)

// cscc is the name of Fabric's system chaincode for a channel's configuration.
const cscc = "cscc"

func isSystem(chaincode string) bool { return chaincode == qscc || chaincode == cscc }

// queryConfig answers for cscc.
func (l *Ledger) queryConfig(state *snapshot, args []string) *peer.Response {
	if !slices.Equal(args, []string{"GetChannelConfig", l.cfg.Channel}) {
		return shim.Error("cscc takes only GetChannelConfig and the name of this channel")
	}
	config, err := l.configIn(state)
	if err != nil {
		return shim.Error(err.Error())
	}
	answer, err := proto.Marshal(config)
	if err != nil {
		return shim.Error(err.Error())
	}
	return shim.Success(answer)
}
