package memledger

import (
	"cmp"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"
)

const channel = "channel"

// Route is how calls reach the chaincode. The zero value calls it directly, under its usual name.
type Route struct {
	// Deployed is the chaincode's name.
	Deployed string
	// Through and FromChannel are where the caller sent its proposal, if that is elsewhere.
	Through, FromChannel string
}

func (r Route) namespace() string { return cmp.Or(r.Deployed, "decstore") }

func (s *stub) GetChannelID() string { return channel }

// GetSignedProposal gives a proposal with only its address.
func (s *stub) GetSignedProposal() (*peer.SignedProposal, error) {
	r := s.state.Route
	extension, _ := proto.Marshal(&peer.ChaincodeHeaderExtension{ChaincodeId: &peer.ChaincodeID{Name: cmp.Or(r.Through, r.namespace())}})
	address, _ := proto.Marshal(&common.ChannelHeader{ChannelId: cmp.Or(r.FromChannel, channel), Extension: extension})
	header, _ := proto.Marshal(&common.Header{ChannelHeader: address})
	proposal, err := proto.Marshal(&peer.Proposal{Header: header})
	return &peer.SignedProposal{ProposalBytes: proposal}, err
}
