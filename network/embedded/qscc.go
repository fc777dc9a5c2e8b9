package embedded

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/nested"
)

// qscc is the name of Fabric's system chaincode for reading blocks.
const qscc = "qscc"

// querySystem answers for qscc. Its arguments are a function, the channel, and
// for most functions a block number or a transaction id.
func (s *snapshot) querySystem(channel string, args []string) *peer.Response {
	var answer []byte
	var err error
	switch {
	case len(args) < 2 || args[1] != channel:
		err = errors.New("the second argument must name this channel")
	case args[0] == "GetChainInfo":
		answer, err = proto.Marshal(&common.BlockchainInfo{Height: s.Height, CurrentBlockHash: s.Hash, PreviousBlockHash: s.Previous})
	case len(args) < 3:
		err = fmt.Errorf("missing 3rd argument for %q", args[0])
	case args[0] == "GetBlockByNumber":
		answer, err = s.blockByNumber(args[2])
	case args[0] == "GetBlockByTxID":
		answer, err = s.blockByTransaction(args[2])
	case args[0] == "GetTransactionByID":
		answer, err = s.processedTransaction(args[2])
	default:
		err = fmt.Errorf("qscc has no function %q", args[0])
	}
	if err != nil {
		return shim.Error(err.Error())
	}
	return shim.Success(answer)
}

func (s *snapshot) blockByNumber(text string) ([]byte, error) {
	number, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return nil, err
	}
	if number == math.MaxUint64 {
		number = s.Height - 1
	}
	return s.block(number)
}

func (s *snapshot) blockByTransaction(id string) ([]byte, error) {
	p, err := s.transaction(id)
	if err != nil {
		return nil, err
	}
	return s.block(p.block)
}

func (s *snapshot) processedTransaction(id string) ([]byte, error) {
	p, err := s.transaction(id)
	if err != nil {
		return nil, err
	}
	raw, err := s.blocks.read(p.offset, int64(p.length))
	d := nested.Decoder{Err: err}
	envelope := nested.Decode[common.Envelope](&d, raw)
	if d.Err != nil {
		return nil, d.Err
	}
	return proto.Marshal(&peer.ProcessedTransaction{TransactionEnvelope: envelope, ValidationCode: int32(p.extra)})
}
