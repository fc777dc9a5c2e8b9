//go:build unix

package consortium

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"math/big"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/network/fabric"
	"github.com/decstore/decstore/test/harness"
)

const toOrderer = ` -o "$ORDERER_ADDRESS" --tls --cafile "$ORDERER_CA"`

// channelAdmin runs Fabric's own commands on a local network, in a folder of its own.
type channelAdmin struct {
	*harness.Net
	home string
}

func (a channelAdmin) try(org, script string) (string, error) {
	cmd := exec.Command("sh", "-ec", `. "$0"; `+script, fabric.EnvFile(filepath.Join(a.Dir(), "ledger"), org))
	cmd.Dir = a.home
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", script, err, &stderr)
	}
	return strings.TrimSpace(string(out)), err
}

func (a channelAdmin) run(org, script string) string { return harness.Must(a.try(org, script))(a.T) }

func (a channelAdmin) ca(org string) *pki.CA {
	return harness.Must(pki.OpenCA(filepath.Join(a.Dir(), "authorities", org), org))(a.T)
}

func TestWhatOthersDoToTheChannel(t *testing.T) {
	if !onFabric() {
		t.Skip("only Fabric has other chaincodes and revocation lists; set DECSTORE_TEST_LEDGER=fabric")
	}
	parallel(t)
	a := channelAdmin{harness.Start(t, network.Options{Nodes: 4, LostAfter: 5 * time.Second}), t.TempDir()}
	testAnotherChaincode(t, a)
	testRevocationList(t, a)
}

// relay is a chaincode that passes a call on to the chaincode named first.
type relay struct{ shim.Chaincode }

func (relay) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	args := stub.GetArgs()
	return stub.InvokeChaincode(string(args[0]), args[1:], "")
}

// serveRelay installs relay on the peer of org1, and returns its package's id.
func serveRelay(t *testing.T, a channelAdmin) string {
	ca := a.ca("org1")
	id := harness.Must(ca.Issue("relay", pki.Peer, time.Now().Add(time.Hour)))(t)
	service := fabric.Service{Org: "org1", Address: freeAddress(t), CertFile: filepath.Join(a.home, "cert"), KeyFile: filepath.Join(a.home, "key")}
	var archive bytes.Buffer
	service.PackageID = harness.Must(fabric.Package(&archive, fabric.PackageOptions{Label: "relay", Address: service.Address, TLSRoot: ca.CertPEM()}))(t)
	writeFiles(t, a.home, map[string][]byte{"cert": id.CertPEM(), "key": harness.Must(id.KeyPEM())(t), "relay.tgz": archive.Bytes()})
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- fabric.Serve(ctx, service, relay{}) }()
	t.Cleanup(func() {
		cancel()
		harness.Check(t, <-served)
	})
	a.run("org1", "peer lifecycle chaincode install relay.tgz")
	return service.PackageID
}

// define commits a chaincode that only the peer of org1 runs.
func (a channelAdmin) define(name, packageID string) {
	definition := fmt.Sprintf(` -C %s -n %s -v 1 --sequence 1 --signature-policy "OR('org1.peer')"%s`, network.DefaultChannel, name, toOrderer)
	a.run("org1", "peer lifecycle chaincode approveformyorg --package-id "+packageID+definition)
	a.run("org2", "peer lifecycle chaincode approveformyorg"+definition)
	var peers string
	for _, org := range []string{"org1", "org2"} {
		peers += a.run(org, `echo "--peerAddresses $CORE_PEER_ADDRESS --tlsRootCertFiles $CORE_PEER_TLS_ROOTCERT_FILE"`) + " "
	}
	harness.Eventually(a.T, func() error { // both peers must have both approvals
		_, err := a.try("org1", "peer lifecycle chaincode commit "+peers+definition)
		return err
	})
}

func testAnotherChaincode(t *testing.T, a channelAdmin) {
	a.define("documents", a.run("org1", `peer lifecycle chaincode queryinstalled | sed -n 's/^Package ID: \([^,]*\),.*/\1/p'`))
	a.define("relay", serveRelay(t, a))

	// The same code under another name starts with an empty state.
	key := query[record.Standing](t, a.RawAs("user1@org1"), record.GetStanding, record.StandingQuery{Name: "user1@org1"}).Member.PublicKey
	enrolment := fmt.Sprintf(`{\"public_key\":\"%s\"}`, base64.StdEncoding.EncodeToString(key))
	a.run("org1", fmt.Sprintf(`peer chaincode invoke --waitForEvent -C %s -n documents -c '{"Args":["enrol","%s"]}'%s`, network.DefaultChannel, enrolment, toOrderer))

	for _, name := range []string{network.DefaultChaincode, "documents"} {
		call := "peer chaincode query -C " + network.DefaultChannel
		if out := a.run("org1", call+" -n "+name+` -c '{"Args":["members","{}"]}'`); !strings.Contains(out, "@org1") {
			t.Errorf("%s answers %s", name, out)
		}
		_, err := a.try("org1", call+` -n relay -c '{"Args":["`+name+`","members","{}"]}'`)
		if err == nil || !strings.Contains(err.Error(), "came through the chaincode") {
			t.Errorf("a call to %s through another chaincode gives %v", name, err)
		}
	}
}

// revoke puts a list of org1's certificates into the channel's configuration.
func (a channelAdmin) revoke(t *testing.T, certs ...*x509.Certificate) {
	list := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: time.Now(), NextUpdate: time.Now().Add(day)}
	for _, cert := range certs {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries, x509.RevocationListEntry{SerialNumber: cert.SerialNumber, RevocationTime: time.Now()})
	}
	ca := a.ca("org1")
	signed := harness.Must(x509.CreateRevocationList(rand.Reader, list, ca.Cert, ca.Key))(t)
	encode := func(m proto.Message) []byte { return harness.Must(proto.Marshal(m))(t) }

	config := harness.Must(a.RawAs("admin@org1").Ledger.ChannelConfig(t.Context()))(t)
	before := encode(config)
	value := config.GetChannelGroup().GetGroups()["Application"].GetGroups()["org1"].GetValues()["MSP"]
	var outer msp.MSPConfig
	var inner msp.FabricMSPConfig
	harness.Check(t, proto.Unmarshal(value.GetValue(), &outer))
	harness.Check(t, proto.Unmarshal(outer.GetConfig(), &inner))
	inner.RevocationList = [][]byte{pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: signed})}
	outer.Config = encode(&inner)
	value.Value = encode(&outer)
	writeFiles(t, a.home, map[string][]byte{"before": before, "after": encode(config)})

	encoded := a.run("org1", `"$FABRIC_BIN/configtxlator" compute_update --original before --updated after --channel_id `+network.DefaultChannel+" | base64")
	update := harness.Must(base64.StdEncoding.DecodeString(encoded))(t)
	header := &common.Header{ChannelHeader: encode(&common.ChannelHeader{Type: int32(common.HeaderType_CONFIG_UPDATE), ChannelId: network.DefaultChannel})}
	payload := &common.Payload{Header: header, Data: encode(&common.ConfigUpdateEnvelope{ConfigUpdate: update})}
	writeFiles(t, a.home, map[string][]byte{"update": encode(&common.Envelope{Payload: encode(payload)})})
	a.run("org1", "peer channel update -f update -c "+network.DefaultChannel+toOrderer)
}

func testRevocationList(t *testing.T, a channelAdmin) {
	files := harness.Spread("/user1-org1/own", 2, 100_000).Put(t, a.As("user1@org1"))
	nodes := []string{"node1", "node2", "node3"}
	member, node := a.RawAs("user1@org1"), a.RawNode("node4", "org1")
	wantAdmitted(t, member, nodes...)
	wantAdmitted(t, node, nodes...)

	certOf := func(folder ...string) *x509.Certificate {
		return harness.Must(pki.LoadMSP(profile.Dir(a.Dir()).Path(folder...), "org1"))(t).Cert
	}
	a.revoke(t, certOf("members", "user1@org1", "msp"), certOf("node-identities", "node4"))
	awaitRefusal(t, member, "revoked", nodes...)
	awaitRefusal(t, node, "revoked", nodes...)
	wantAdmitted(t, a.RawAs("user2@org1"), nodes...)

	harness.Eventually(t, func() error {
		status, err := a.As("admin@org1").Status(t.Context())
		if err == nil && status.Nodes[3].State != "lost" {
			err = fmt.Errorf("the revoked node is %s", status.Nodes[3].State)
		}
		return err
	})
	harness.Check(t, a.RenewMember(t.Context(), "user1@org1", 0))
	files.Verify(t, a.Fresh("user1@org1"))
}
