package audit

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/decstore/decstore/internal/record"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func pack(m proto.Message) []byte { return must(proto.Marshal(m)) }

// longAgo is when every test certificate was valid, for a day.
var longAgo = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

type party struct {
	org  string
	cert *x509.Certificate
	key  crypto.Signer
}

// issue makes a certificate with a unit, or for "ca" an authority. Without a
// certificate of its own, p makes a root.
func (p party) issue(unit string) party {
	return p.certify(unit, must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)))
}

func (p party) certify(unit string, key crypto.Signer) party {
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: unit + "." + p.org, OrganizationalUnit: []string{unit}, SerialNumber: rand.Text()},
		NotBefore: longAgo, NotAfter: longAgo.AddDate(0, 0, 1), BasicConstraintsValid: true,
	}
	if unit == "ca" {
		template.IsCA, template.KeyUsage = true, x509.KeyUsageCertSign|x509.KeyUsageCRLSign
	}
	if p.cert == nil {
		p.cert, p.key = template, key
	}
	return party{p.org, must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, p.cert, key.Public(), p.key)))), key}
}

func (p party) pem() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: p.cert.Raw})
}

func (p party) identity() []byte {
	return pack(&msp.SerializedIdentity{Mspid: p.org, IdBytes: p.pem()})
}

func (p party) sign(parts ...[]byte) []byte {
	if key, ok := p.key.(ed25519.PrivateKey); ok {
		return ed25519.Sign(key, bytes.Join(parts, nil))
	}
	digest := sum(parts...)
	return must(p.key.Sign(rand.Reader, digest[:], crypto.SHA256))
}

func (p party) msp() *msp.FabricMSPConfig {
	return &msp.FabricMSPConfig{Name: p.org, RootCerts: [][]byte{p.pem()}, FabricNodeOus: &msp.FabricNodeOUs{
		Enable:              true,
		PeerOuIdentifier:    &msp.FabricOUIdentifier{OrganizationalUnitIdentifier: "peer"},
		OrdererOuIdentifier: &msp.FabricOUIdentifier{OrganizationalUnitIdentifier: "orderer"},
	}}
}

func groupOf(orgs ...*msp.FabricMSPConfig) *common.ConfigGroup {
	group := &common.ConfigGroup{Groups: map[string]*common.ConfigGroup{}}
	for _, org := range orgs {
		group.Groups[org.GetName()] = &common.ConfigGroup{Values: map[string]*common.ConfigValue{"MSP": {Value: pack(&msp.MSPConfig{Config: pack(org)})}}}
	}
	return group
}

// world builds a ledger in Fabric's format, with one organisation and one orderer.
type world struct {
	ca, client, peer, ordering, orderer party
	blocks                              []*common.Block
}

func newWorld() *world {
	w := &world{ca: party{org: "org1"}.issue("ca"), ordering: party{org: "ordering"}.issue("ca")}
	w.client, w.peer, w.orderer = w.ca.issue("client"), w.ca.issue("peer"), w.ordering.issue("orderer")
	w.add(w.config(w.ca.msp()))
	return w
}

// consenter is the orderer's number under BFT.
const consenter = 7

func (w *world) config(orgs ...*msp.FabricMSPConfig) []byte {
	orderers := groupOf(w.ordering.msp())
	orderers.Values = map[string]*common.ConfigValue{"Orderers": {Value: pack(&common.Orderers{
		ConsenterMapping: []*common.Consenter{{Id: consenter, MspId: w.orderer.org, Identity: w.orderer.pem()}},
	})}}
	payload := pack(&common.Payload{
		Header: &common.Header{
			ChannelHeader:   pack(&common.ChannelHeader{Type: int32(common.HeaderType_CONFIG), ChannelId: "channel"}),
			SignatureHeader: pack(&common.SignatureHeader{Creator: w.orderer.identity()}),
		},
		Data: pack(&common.ConfigEnvelope{Config: &common.Config{ChannelGroup: &common.ConfigGroup{
			Groups: map[string]*common.ConfigGroup{"Application": groupOf(orgs...), "Orderer": orderers},
		}}}),
	})
	return pack(&common.Envelope{Payload: payload, Signature: w.orderer.sign(payload)})
}

// draft is a transaction that a test may spoil before it is signed.
type draft struct {
	creator, signer, endorser, endorsingKey party
	channel, chaincode, id, event           string
	asked, endorsed                         string // the arguments
}

func (w *world) tx(changes ...func(*draft)) []byte {
	nonce := []byte(rand.Text())
	d := draft{creator: w.client, endorser: w.peer, channel: "channel", chaincode: "decstore", event: `{"format":1,"actor":"a@org1","acts":[{"action":"put"}]}`}
	for _, change := range changes {
		change(&d)
	}
	if d.id == "" {
		d.id = sum(nonce, d.creator.identity()).String()
	}
	if d.signer.key == nil {
		d.signer = d.creator
	}
	if d.endorsingKey.key == nil {
		d.endorsingKey = d.endorser
	}
	header := &common.Header{
		ChannelHeader:   pack(&common.ChannelHeader{Type: int32(common.HeaderType_ENDORSER_TRANSACTION), ChannelId: d.channel, TxId: d.id, Timestamp: timestamppb.New(longAgo)}),
		SignatureHeader: pack(&common.SignatureHeader{Creator: d.creator.identity(), Nonce: nonce}),
	}
	proposal := sum(header.GetChannelHeader(), header.GetSignatureHeader(), []byte(d.endorsed))
	endorsed := &peer.ChaincodeEndorsedAction{ProposalResponsePayload: pack(&peer.ProposalResponsePayload{
		ProposalHash: proposal[:],
		Extension: pack(&peer.ChaincodeAction{
			ChaincodeId: &peer.ChaincodeID{Name: d.chaincode},
			Events:      pack(&peer.ChaincodeEvent{EventName: record.EventAudit, Payload: []byte(d.event)}),
		}),
	})}
	if d.endorser.cert != nil {
		by := d.endorser.identity()
		endorsed.Endorsements = []*peer.Endorsement{{Endorser: by, Signature: d.endorsingKey.sign(endorsed.GetProposalResponsePayload(), by)}}
	}
	action := pack(&peer.ChaincodeActionPayload{ChaincodeProposalPayload: []byte(d.asked), Action: endorsed})
	payload := pack(&common.Payload{Header: header, Data: pack(&peer.Transaction{Actions: []*peer.TransactionAction{{Payload: action}}})})
	return pack(&common.Envelope{Payload: payload, Signature: d.signer.sign(payload)})
}

// add appends a block whose transactions are all marked valid.
func (w *world) add(txs ...[]byte) *common.Block {
	hash := sum(txs...)
	b := &common.Block{
		Header:   &common.BlockHeader{Number: uint64(len(w.blocks)), DataHash: hash[:]},
		Data:     &common.BlockData{Data: txs},
		Metadata: &common.BlockMetadata{Metadata: [][]byte{nil, nil, make([]byte, len(txs))}},
	}
	if len(w.blocks) > 0 {
		previous := HeaderHash(w.blocks[len(w.blocks)-1])
		b.Header.PreviousHash = previous[:]
		signBlock(b, w.orderer)
	}
	w.blocks = append(w.blocks, b)
	return b
}

func signBlock(b *common.Block, by party) {
	header := pack(&common.SignatureHeader{Creator: by.identity()})
	b.Metadata.Metadata[0] = pack(&common.Metadata{Signatures: []*common.MetadataSignature{{SignatureHeader: header, Signature: by.sign(header, headerBytes(b.GetHeader()))}}})
}

func signBlockAsConsenter(b *common.Block, by party, id uint32) {
	header := pack(&common.IdentifierHeader{Identifier: id})
	b.Metadata.Metadata[0] = pack(&common.Metadata{Signatures: []*common.MetadataSignature{{IdentifierHeader: header, Signature: by.sign(header, headerBytes(b.GetHeader()))}}})
}

func codesOf(b *common.Block) []byte {
	return metadata(b, common.BlockMetadataIndex_TRANSACTIONS_FILTER)
}
