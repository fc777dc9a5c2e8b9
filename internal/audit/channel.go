package audit

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/x509"
	"errors"
	"fmt"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/authority"
	"github.com/decstore/decstore/internal/nested"
)

// knownSigners is how many verified certificates are remembered.
const knownSigners = 4096

// capacity is what someone signs as.
type capacity int

const (
	asMember capacity = iota
	asEndorser
	asOrderer
)

// channel is who may sign, according to one configuration block.
type channel struct {
	name              string
	members, orderers map[string]*authority.Authority // by MSP id
	consenters        map[uint32][]byte               // the identities that BFT signatures name by number
	known             *lru.Cache[signer, *x509.Certificate]
}

type signer struct {
	as       capacity
	identity string
}

func parseChannel(tx *transaction) (*channel, error) {
	var d nested.Decoder
	groups := nested.Decode[common.ConfigEnvelope](&d, tx.payload.GetData()).GetConfig().GetChannelGroup().GetGroups()
	c := &channel{
		name: tx.channel.GetChannelId(), consenters: map[uint32][]byte{},
		members: authority.Parse(&d, groups["Application"]), orderers: authority.Parse(&d, groups["Orderer"]),
	}
	for _, o := range nested.Decode[common.Orderers](&d, groups["Orderer"].GetValues()["Orderers"].GetValue()).GetConsenterMapping() {
		c.consenters[o.GetId()], _ = proto.Marshal(&msp.SerializedIdentity{Mspid: o.GetMspId(), IdBytes: o.GetIdentity()})
	}
	if d.Err != nil || len(c.orderers) == 0 {
		return nil, errors.New("its configuration cannot be decoded")
	}
	var err error
	c.known, err = lru.New[signer, *x509.Certificate](knownSigners)
	return c, err
}

// verify checks a serialized identity's signature over the parts, run together.
func (c *channel) verify(as capacity, identity, signature []byte, parts ...[]byte) error {
	who := signer{as, string(identity)}
	cert, ok := c.known.Get(who)
	if !ok {
		var err error
		if cert, err = c.identify(as, identity); err != nil {
			return err
		}
		c.known.Add(who, cert)
	}
	good := false
	switch key := cert.PublicKey.(type) {
	case *ecdsa.PublicKey:
		digest := sum(parts...)
		good = ecdsa.VerifyASN1(key, digest[:], signature)
	case ed25519.PublicKey:
		good = ed25519.Verify(key, bytes.Join(parts, nil), signature)
	}
	if !good {
		return fmt.Errorf("the signature of %.80q is wrong", cert.Subject.CommonName)
	}
	return nil
}

func (c *channel) identify(as capacity, identity []byte) (*x509.Certificate, error) {
	var d nested.Decoder
	id := nested.Decode[msp.SerializedIdentity](&d, identity)
	cert, err := x509.ParseCertificate(authority.UnwrapPEM(id.GetIdBytes()))
	if d.Err != nil || err != nil {
		return nil, errors.New("the certificate cannot be decoded")
	}
	a := c.members[id.GetMspid()]
	if as == asOrderer {
		a = c.orderers[id.GetMspid()]
	}
	if a == nil {
		return nil, fmt.Errorf("the configuration does not let the organisation %.80q sign this", id.GetMspid())
	}
	if err := a.Vouch(cert); err != nil {
		return nil, fmt.Errorf("the certificate of %.80q %w", cert.Subject.CommonName, err)
	}
	if as != asMember && !a.MayServe(cert) {
		return nil, fmt.Errorf("the certificate of %.80q is neither a peer's nor an orderer's", cert.Subject.CommonName)
	}
	return cert, nil
}
