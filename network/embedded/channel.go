package embedded

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
	"github.com/decstore/decstore/internal/pki"
)

// configure commits a configuration block, unless the last one already lists
// these organisations. An auditor can so check every signature from the blocks alone.
func (l *Ledger) configure() error {
	var e encoder
	config := &common.Config{ChannelGroup: channelGroup(&e, l.cfg.Orgs, l.cfg.Identity.Org)}
	if l.Height() > 0 {
		last, err := l.lastConfig()
		if err != nil || proto.Equal(last.GetChannelGroup(), config.GetChannelGroup()) {
			return err
		}
		config.Sequence = last.GetSequence() + 1
	}
	nonce := []byte(rand.Text())
	id := transactionID(nonce, l.signer.creator)
	payload := e.bytes(&common.Payload{
		Header: &common.Header{
			ChannelHeader: e.bytes(&common.ChannelHeader{
				Type: int32(common.HeaderType_CONFIG), ChannelId: l.cfg.Channel, TxId: id, Timestamp: timestamppb.Now(),
			}),
			SignatureHeader: e.bytes(&common.SignatureHeader{Creator: l.signer.creator, Nonce: nonce}),
		},
		Data: e.bytes(&common.ConfigEnvelope{Config: config}),
	})
	signature, err := l.signer.sign(payload)
	raw := e.bytes(&common.Envelope{Payload: payload, Signature: signature})
	if err := errors.Join(err, e.err); err != nil {
		return err
	}
	return l.store.commit([]*transaction{{id: id, raw: raw, config: true}}, l.signer)
}

func transactionID(nonce, creator []byte) string { return hex.EncodeToString(hashOf(nonce, creator)) }

func (l *Ledger) lastConfig() (*common.Config, error) {
	state, err := l.store.snapshot()
	if err != nil {
		return nil, err
	}
	defer state.release()
	return l.configIn(state)
}

func (l *Ledger) configIn(state *snapshot) (*common.Config, error) {
	data, err := state.block(state.LastConfig)
	d := nested.Decoder{Err: err}
	envelopes := nested.Decode[common.Block](&d, data).GetData().GetData()
	if len(envelopes) != 1 {
		return nil, fault.New(fault.Damaged, "block %d in %s is not the configuration that it should be", state.LastConfig, l.cfg.Dir)
	}
	payload := nested.Decode[common.Payload](&d, nested.Decode[common.Envelope](&d, envelopes[0]).GetPayload())
	channel := parseHeader(&d, payload.GetHeader()).channel.GetChannelId()
	config := nested.Decode[common.ConfigEnvelope](&d, payload.GetData()).GetConfig()
	if d.Err != nil {
		return nil, fault.New(fault.Damaged, "block %d in %s is damaged: %w", state.LastConfig, l.cfg.Dir, d.Err)
	}
	if channel != l.cfg.Channel {
		return nil, fault.New(fault.Invalid, "the ledger in %s is for the channel %q, not %q", l.cfg.Dir, channel, l.cfg.Channel)
	}
	return config, nil
}

// channelGroup lists the organisations where a Fabric channel lists them.
func channelGroup(e *encoder, orgs map[string]*x509.Certificate, orderer string) *common.ConfigGroup {
	application := map[string]*common.ConfigGroup{}
	for org, ca := range orgs {
		application[org] = orgGroup(e, org, ca)
	}
	return &common.ConfigGroup{Groups: map[string]*common.ConfigGroup{
		"Application": {Groups: application},
		"Orderer":     {Groups: map[string]*common.ConfigGroup{orderer: application[orderer]}},
	}}
}

func orgGroup(e *encoder, org string, ca *x509.Certificate) *common.ConfigGroup {
	roots := [][]byte{pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: ca.Raw})}
	unit := func(role pki.Role) *msp.FabricOUIdentifier {
		return &msp.FabricOUIdentifier{OrganizationalUnitIdentifier: string(role)}
	}
	config := e.bytes(&msp.FabricMSPConfig{
		Name: org, RootCerts: roots, TlsRootCerts: roots,
		FabricNodeOus: &msp.FabricNodeOUs{
			Enable:             true,
			ClientOuIdentifier: unit(pki.Client), AdminOuIdentifier: unit(pki.Admin),
			PeerOuIdentifier: unit(pki.Peer), OrdererOuIdentifier: unit(pki.Orderer),
		},
	})
	return &common.ConfigGroup{Values: map[string]*common.ConfigValue{"MSP": {Value: e.bytes(&msp.MSPConfig{Config: config})}}}
}
