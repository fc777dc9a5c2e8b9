package fabric

import (
	"context"
	"crypto/tls"
	"fmt"
	"os"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/hash"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/pki"
)

// admin is an organisation's administrator, connected to its peer.
type admin struct {
	peerPlan
	channel, chaincode string
	pkg                []byte
	packageID          string

	tls     *tls.Config
	conn    *grpc.ClientConn
	sign    identity.Sign
	gateway *client.Gateway
}

// connect prepares an admin for each peer. It does not wait for the peers.
func (n *network) connect(ctx context.Context) (err error) {
	if n.genesis, err = os.ReadFile(n.path(genesisFile)); err != nil {
		return err
	}
	for i, p := range n.Peers {
		if err := n.tolerate(ctx, p.node, n.addAdmin(p, n.cfg.CAs[i])); err != nil {
			return err
		}
	}
	return nil
}

func (n *network) addAdmin(p peerPlan, ca *pki.CA) error {
	pkg, err := os.ReadFile(n.path(p.Process, packageFile))
	if err != nil {
		return err
	}
	id, err := pki.LoadMSP(n.path(p.Process, "admin"), p.Org)
	if err != nil {
		return err
	}
	a := &admin{peerPlan: p, channel: n.Channel, chaincode: n.Chaincode, pkg: pkg, packageID: idOfPackage(n.Chaincode, pkg)}
	n.admins = append(n.admins, a)
	return a.dial(ca, id)
}

func (n *network) disconnect() {
	for _, a := range n.admins {
		if a.conn != nil {
			_ = a.conn.Close()
		}
	}
}

func (a *admin) dial(ca *pki.CA, id *pki.Identity) error {
	signer, err := identity.NewX509Identity(id.Org, id.Cert)
	if err != nil {
		return err
	}
	if a.sign, err = identity.NewPrivateKeySign(id.Key); err != nil {
		return err
	}
	a.tls = clientTLS(ca, id)
	eager := backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1.2, MaxDelay: 100 * time.Millisecond}
	a.conn, err = grpc.NewClient(a.Address(),
		grpc.WithTransportCredentials(credentials.NewTLS(a.tls)),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: eager, MinConnectTimeout: attemptTimeout}))
	if err != nil {
		return err
	}
	a.gateway, err = client.Connect(signer, client.WithSign(a.sign), client.WithClientConnection(a.conn))
	return err
}

// ask calls a system chaincode on this very peer, where its gateway might choose
// another, and decodes the answer into reply unless that is nil. An empty
// channel addresses the peer itself.
func (a *admin) ask(ctx context.Context, channel, chaincode, function string, reply proto.Message, args ...[]byte) error {
	proposal, err := a.gateway.GetNetwork(channel).GetContract(chaincode).NewProposal(function, client.WithBytesArguments(args...))
	if err != nil {
		return err
	}
	signed, err := a.signProposal(proposal)
	if err != nil {
		return err
	}
	answer, err := peer.NewEndorserClient(a.conn).ProcessProposal(ctx, signed)
	if err != nil {
		return fmt.Errorf("%s: %w", function, err)
	}
	if answer.GetResponse().GetStatus() != 200 {
		return fmt.Errorf("%s: %s", function, answer.GetResponse().GetMessage())
	}
	if reply == nil {
		return nil
	}
	return proto.Unmarshal(answer.GetResponse().GetPayload(), reply)
}

func (a *admin) signProposal(proposal *client.Proposal) (*peer.SignedProposal, error) {
	data, err := proposal.Bytes()
	if err != nil {
		return nil, err
	}
	var proposed gateway.ProposedTransaction
	if err := proto.Unmarshal(data, &proposed); err != nil {
		return nil, err
	}
	signed := proposed.GetProposal()
	signed.Signature, err = a.sign(hash.SHA256(signed.GetProposalBytes()))
	return signed, err
}

// detailed adds what the peers or orderers behind a gateway said to its error.
func detailed(err error) error {
	for _, detail := range status.Convert(err).Details() {
		if d, ok := detail.(*gateway.ErrorDetail); ok {
			err = fmt.Errorf("%w; %s: %s", err, d.GetMspId(), d.GetMessage())
		}
	}
	return err
}
