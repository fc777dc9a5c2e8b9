// Package ledger is the one client of the ledger. It speaks the Fabric Gateway
// API and does not know whether Fabric or the embedded ledger answers.
//
// A Client never reads state older than a transaction that it committed or an
// event that it delivered, whichever peer it turns to.
//
// It believes the peers of its own organisation. What another organisation's peer
// says counts only when a peer of a third organisation says the same.
package ledger

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

// maxCalls keeps one client well below the 500 concurrent calls that a peer
// allows to all of its clients together.
const maxCalls = 200

// Peer says how to reach one peer.
type Peer struct {
	Org        string `json:"org"`                   // the MSP id
	Address    string `json:"address"`               // host:port
	TLSRoot    string `json:"tls_root"`              // PEM
	ServerName string `json:"server_name,omitempty"` // the name in its certificate, if not the host
}

// Config says where the chaincode runs.
type Config struct {
	Channel   string `json:"channel"`
	Chaincode string `json:"chaincode"`
	Peers     []Peer `json:"peers"`
}

// Client calls one chaincode as one identity. It is safe for concurrent use.
type Client struct {
	cfg     Config
	id      *pki.Identity
	sign    identity.Sign
	gateway *client.Gateway
	network *client.Network

	all   []*link       // the peers of the caller's organisation first
	own   []*link       // that prefix of all
	calls chan struct{} // holds a token for each call in flight
	floor atomic.Uint64 // the height that a peer must have before it is asked anything

	streaks streaks
	surveys *rate.Limiter // paces the surveys that disagreeing endorsers cause

	open  context.Context // ends with Close
	close context.CancelFunc
}

// Dial prepares a client. Connections are made when they are first needed, and
// again whenever they break.
func Dial(cfg Config, id *pki.Identity) (*Client, error) {
	return newClient(cfg, id, dialPeer)
}

func newClient(cfg Config, id *pki.Identity, dial dialer) (*Client, error) {
	if cfg.Channel == "" || cfg.Chaincode == "" || len(cfg.Peers) == 0 {
		return nil, fault.New(fault.Invalid, "the ledger's configuration needs a channel, a chaincode and at least one peer")
	}
	if err := pki.CheckExpiry(id.Cert); err != nil {
		return nil, err
	}
	sign, err := identity.NewPrivateKeySign(id.Key)
	if err != nil {
		return nil, err
	}
	gateway, err := connect(id, sign)
	if err != nil {
		return nil, err
	}
	c := &Client{cfg: cfg, id: id, sign: sign, gateway: gateway, network: gateway.GetNetwork(cfg.Channel), calls: make(chan struct{}, maxCalls)}
	c.surveys = rate.NewLimiter(rate.Every(surveyTimeout), 1)
	c.open, c.close = context.WithCancel(context.Background())
	if err := c.addPeers(dial, true); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	c.own = slices.Clip(c.all)
	if err := c.addPeers(dial, false); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func connect(id *pki.Identity, sign identity.Sign) (*client.Gateway, error) {
	creator, err := identity.NewX509Identity(id.Org, id.Cert)
	if err != nil {
		return nil, err
	}
	return client.Connect(creator, client.WithSign(sign), client.WithClientConnection(router{}))
}

// addPeers adds the peers of the caller's organisation, or those of the others.
// A server that is listed for several organisations is added once.
func (c *Client) addPeers(dial dialer, own bool) error {
	for _, peer := range c.cfg.Peers {
		known := slices.ContainsFunc(c.all, func(l *link) bool {
			return l.Address == peer.Address && l.ServerName == peer.ServerName
		})
		if known || (peer.Org == c.id.Org) != own {
			continue
		}
		conn, err := dial(peer, c.id)
		if err != nil {
			return err
		}
		c.all = append(c.all, &link{Peer: peer, conn: conn, own: own})
	}
	return nil
}

// Close ends the client's calls, event streams and connections.
func (c *Client) Close() error {
	if c.open.Err() != nil {
		return nil //nolint:nilerr // closed already
	}
	c.close()
	err := c.gateway.Close()
	for _, l := range c.all {
		err = errors.Join(err, l.conn.Close())
	}
	return err
}

// saw records that a peer has this height, and raises the floor to it. The height
// must be one that the client believes.
func (c *Client) saw(l *link, height uint64) {
	// The peer's height is raised first, so that it never seems to be below the floor.
	raise(&l.height, height)
	raise(&c.floor, height)
}

func raise(v *atomic.Uint64, to uint64) {
	for {
		old := v.Load()
		if old >= to || v.CompareAndSwap(old, to) {
			return
		}
	}
}
