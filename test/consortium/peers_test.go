//go:build unix

package consortium

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/nested"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/network/fabric"
	"github.com/decstore/decstore/test/harness"
)

func needFabric(t *testing.T, why string) {
	if !onFabric() {
		t.Skip(why + "; set DECSTORE_TEST_LEDGER=fabric")
	}
}

func fabricProgram(name string) string { return filepath.Join(os.Getenv("FABRIC_BIN"), name) }

// asPeerAdmin runs a script in dir, with Fabric's peer command set up for an
// organisation of a local network.
func asPeerAdmin(n *harness.Net, org, dir, script string) (string, error) {
	cmd := exec.Command("sh", "-ec", `. "$0"; `+script, fabric.EnvFile(filepath.Join(n.Dir(), "ledger"), org))
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "PATH="+os.Getenv("FABRIC_BIN")+":"+os.Getenv("PATH"))
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s runs %s: %w: %s", org, script, err, out)
	}
	return string(out), err
}

func peerDir(n *harness.Net, org string) string { return filepath.Join(n.Dir(), "ledger", "peer-"+org) }

// restartPeer starts an organisation's peer as an operator would, with more settings,
// and waits until it answers. Unlike `up`, it joins no channel and installs nothing.
func restartPeer(n *harness.Net, org string, settings ...string) {
	n.T.Helper()
	procs := proc.Group{Dir: n.Dir()}
	harness.Check(n.T, procs.Stop("peer-"+org))
	cmd := exec.Command(fabricProgram("peer"), "node", "start")
	cmd.Dir = peerDir(n, org)
	cmd.Env = append(os.Environ(), append(settings, "FABRIC_CFG_PATH=.", "FABRIC_LOGGING_SPEC=error")...)
	harness.Check(n.T, procs.Start("peer-"+org, cmd))
	harness.Eventually(n.T, func() error {
		_, err := asPeerAdmin(n, org, cmd.Dir, "peer channel list")
		return err
	})
}

// losePeer replaces an organisation's peer by one that has its identity and no data.
func losePeer(n *harness.Net, org string) {
	n.T.Helper()
	n.Kill("peer-" + org)
	harness.Check(n.T, os.RemoveAll(filepath.Join(peerDir(n, org), "data")))
	restartPeer(n, org)
}

// removeFromChannel has org1 and org2 take an organisation out of the channel's configuration.
func removeFromChannel(n *harness.Net, org string) {
	t := n.T
	dir := t.TempDir()
	const orderer = ` -c decstore -o "$ORDERER_ADDRESS" --tls --cafile "$ORDERER_CA"`
	harness.Must(asPeerAdmin(n, "org1", dir, "peer channel fetch config config.block"+orderer))(t)
	var d nested.Decoder
	block := nested.Decode[common.Block](&d, harness.Must(os.ReadFile(filepath.Join(dir, "config.block")))(t))
	payload := nested.Decode[common.Payload](&d, nested.Decode[common.Envelope](&d, block.GetData().GetData()[0]).GetPayload())
	root := nested.Decode[common.ConfigEnvelope](&d, payload.GetData()).GetConfig().GetChannelGroup()
	harness.Check(t, d.Err)

	// An update lists all that stays in a group, and gives the group its next version.
	read := root.GetGroups()["Application"]
	written := proto.CloneOf(read)
	written.Version++
	delete(written.GetGroups(), org)
	within := func(application *common.ConfigGroup) *common.ConfigGroup {
		return &common.ConfigGroup{Version: root.GetVersion(), Groups: map[string]*common.ConfigGroup{"Application": application}}
	}
	encode := func(m proto.Message) []byte { return harness.Must(proto.Marshal(m))(t) }
	update := encode(&common.ConfigUpdate{ChannelId: "decstore", ReadSet: within(read), WriteSet: within(written)})
	envelope := &common.Envelope{Payload: encode(&common.Payload{
		Header: &common.Header{ChannelHeader: encode(&common.ChannelHeader{Type: int32(common.HeaderType_CONFIG_UPDATE), ChannelId: "decstore"})},
		Data:   encode(&common.ConfigUpdateEnvelope{ConfigUpdate: update}),
	})}
	harness.Check(t, os.WriteFile(filepath.Join(dir, "update.tx"), encode(envelope), 0o600))
	harness.Must(asPeerAdmin(n, "org2", dir, "peer channel signconfigtx -f update.tx"))(t)
	harness.Must(asPeerAdmin(n, "org1", dir, "peer channel update -f update.tx"+orderer))(t)

	// A peer that has the new configuration refuses that organisation's admin.
	for _, peer := range harness.Must(profile.Dir(n.Dir()).Connection())(t).Peers[:2] {
		harness.Eventually(t, func() error {
			root := filepath.Join(peerDir(n, peer.Org), "msp", "tlscacerts", "ca.pem")
			out, _ := asPeerAdmin(n, org, dir, "CORE_PEER_ADDRESS="+peer.Address+" CORE_PEER_TLS_ROOTCERT_FILE='"+root+"' peer channel getinfo -c decstore")
			if !strings.Contains(out, "access denied") {
				return fmt.Errorf("the peer of %s says: %s", peer.Org, out)
			}
			return nil
		})
	}
}
