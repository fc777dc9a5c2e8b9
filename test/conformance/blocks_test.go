package conformance

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/asn1"
	"math"
	"slices"
	"testing"

	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
)

func height(t *testing.T, c *ledger.Client) uint64 {
	t.Helper()
	n, err := c.Height(t.Context())
	must(t, err)
	return n
}

func block(t *testing.T, c *ledger.Client, n uint64) *common.Block {
	t.Helper()
	b, err := c.Block(t.Context(), n)
	must(t, err)
	return b
}

func codesOf(b *common.Block) []byte {
	return b.GetMetadata().GetMetadata()[common.BlockMetadataIndex_TRANSACTIONS_FILTER]
}

func holdsDuplicate(t *testing.T, c *ledger.Client, from uint64) bool {
	for n, end := from, height(t, c); n < end; n++ {
		if slices.Contains(codesOf(block(t, c, n)), byte(peer.TxValidationCode_DUPLICATE_TXID)) {
			return true
		}
	}
	return false
}

func headerBytes(t *testing.T, h *common.BlockHeader) []byte {
	der, err := asn1.Marshal(struct {
		Number         int64
		Previous, Data []byte
	}{int64(h.GetNumber()), h.GetPreviousHash(), h.GetDataHash()})
	must(t, err)
	return der
}

func sum(parts ...[]byte) []byte {
	hash := sha256.Sum256(bytes.Join(parts, nil))
	return hash[:]
}

// authorities maps the MSP ids in one group of a channel's configuration to their roots.
type authorities map[string]*x509.CertPool

func readAuthorities(t *testing.T, genesis *common.Block, group string) authorities {
	payload := unpack[common.Payload](t, unpack[common.Envelope](t, genesis.GetData().GetData()[0]).GetPayload())
	if kind := unpack[common.ChannelHeader](t, payload.GetHeader().GetChannelHeader()).GetType(); kind != int32(common.HeaderType_CONFIG) {
		t.Fatalf("block 0 has type %d", kind)
	}
	found := authorities{}
	for _, org := range unpack[common.ConfigEnvelope](t, payload.GetData()).GetConfig().GetChannelGroup().GetGroups()[group].GetGroups() {
		config := unpack[msp.FabricMSPConfig](t, unpack[msp.MSPConfig](t, org.GetValues()["MSP"].GetValue()).GetConfig())
		found[config.GetName()] = x509.NewCertPool()
		found[config.GetName()].AppendCertsFromPEM(bytes.Join(config.GetRootCerts(), nil))
	}
	return found
}

func (a authorities) verify(t *testing.T, creator, signature []byte, signed ...[]byte) {
	t.Helper()
	id := unpack[msp.SerializedIdentity](t, creator)
	cert, err := identity.CertificateFromPEM(id.GetIdBytes())
	must(t, err)
	if a[id.GetMspid()] == nil {
		t.Fatalf("block 0 does not list %s", id.GetMspid())
	}
	_, err = cert.Verify(x509.VerifyOptions{Roots: a[id.GetMspid()], KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
	must(t, err)
	if !ecdsa.VerifyASN1(cert.PublicKey.(*ecdsa.PublicKey), sum(signed...), signature) {
		t.Fatalf("the signature of %s is wrong", cert.Subject)
	}
}

func (a authorities) verifyTransaction(t *testing.T, raw []byte) {
	envelope := unpack[common.Envelope](t, raw)
	payload := unpack[common.Payload](t, envelope.GetPayload())
	header := payload.GetHeader()
	a.verify(t, unpack[common.SignatureHeader](t, header.GetSignatureHeader()).GetCreator(), envelope.GetSignature(), envelope.GetPayload())

	action := unpack[peer.ChaincodeActionPayload](t, unpack[peer.Transaction](t, payload.GetData()).GetActions()[0].GetPayload())
	results, endorsements := action.GetAction().GetProposalResponsePayload(), action.GetAction().GetEndorsements()
	for _, e := range endorsements {
		a.verify(t, e.GetEndorser(), e.GetSignature(), results, e.GetEndorser())
	}
	proposed := sum(header.GetChannelHeader(), header.GetSignatureHeader(), action.GetChaincodeProposalPayload())
	if len(endorsements) == 0 || !bytes.Equal(unpack[peer.ProposalResponsePayload](t, results).GetProposalHash(), proposed) {
		t.Fatal("the proposal is not endorsed")
	}
}

func TestBlocksProveThemselves(t *testing.T) {
	s, c, k := connect(t), dial(t), fresh()
	loser := s.endorse(op{"add", k})
	first := s.do(op{"add", k})
	last := s.commit(loser, mvcc)

	genesis := block(t, c, 0)
	members, orderers := readAuthorities(t, genesis, "Application"), readAuthorities(t, genesis, "Orderer")
	if len(members) != len(cas) {
		t.Errorf("block 0 lists %d organisations", len(members))
	}
	for n, code := range map[uint64]peer.TxValidationCode{first: valid, last: mvcc} {
		b := block(t, c, n)
		if h := b.GetHeader(); h.GetNumber() != n || !bytes.Equal(h.GetDataHash(), sum(b.GetData().GetData()...)) ||
			!bytes.Equal(h.GetPreviousHash(), sum(headerBytes(t, block(t, c, n-1).GetHeader()))) {
			t.Errorf("block %d is not chained", n)
		}
		if !bytes.Equal(codesOf(b), []byte{byte(code)}) {
			t.Errorf("block %d has codes %v, want %s", n, codesOf(b), code)
		}
		signed := unpack[common.Metadata](t, b.GetMetadata().GetMetadata()[common.BlockMetadataIndex_SIGNATURES])
		by := signed.GetSignatures()[0]
		orderers.verify(t, unpack[common.SignatureHeader](t, by.GetSignatureHeader()).GetCreator(), by.GetSignature(),
			signed.GetValue(), by.GetSignatureHeader(), headerBytes(t, b.GetHeader()))
		members.verifyTransaction(t, b.GetData().GetData()[0])
	}
}

func TestFindingBlocksAndTransactions(t *testing.T) {
	s, c, k := connect(t), dial(t), fresh()
	loser := s.endorse(op{"add", k})
	s.do(op{"add", k})
	n := s.commit(loser, mvcc)
	b, err := c.BlockOf(t.Context(), loser.TransactionID())
	must(t, err)
	if b.GetHeader().GetNumber() != n {
		t.Errorf("the transaction is in block %d, not %d", n, b.GetHeader().GetNumber())
	}

	answer, err := s.network.GetContract("qscc").EvaluateTransaction("GetTransactionByID", channel, loser.TransactionID())
	must(t, err)
	tx := unpack[peer.ProcessedTransaction](t, answer)
	if tx.GetValidationCode() != int32(mvcc) || !bytes.Equal(pack(t, tx.GetTransactionEnvelope()), b.GetData().GetData()[0]) {
		t.Errorf("GetTransactionByID gave another transaction, with code %d", tx.GetValidationCode())
	}

	ask(t, c, op{"put", k, "queries write no block"})
	answer, err = s.network.GetContract("qscc").EvaluateTransaction("GetChainInfo", channel)
	must(t, err)
	info := unpack[common.BlockchainInfo](t, answer)
	if info.GetHeight() != n+1 || height(t, c) != n+1 || !bytes.Equal(info.GetCurrentBlockHash(), sum(headerBytes(t, b.GetHeader()))) ||
		!bytes.Equal(info.GetPreviousBlockHash(), b.GetHeader().GetPreviousHash()) {
		t.Errorf("after block %d the chain is %v", n, info)
	}

	for _, missing := range []uint64{n + 1, math.MaxUint64} {
		_, err = c.Block(t.Context(), missing)
		wantFault(t, err, fault.NotFound, "no block")
	}
	_, err = c.BlockOf(t.Context(), "0123")
	wantFault(t, err, fault.NotFound, "no transaction 0123")
}
