//go:build unix

package consortium

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"text/template"

	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/test/harness"
)

// stockChannel is a channel as Fabric's own documents set one up: the peers of one of
// its releases on the core.yaml that comes with them, and every default of configtxgen.
// The orderers and configtxgen come from FABRIC_BIN.
type stockChannel struct {
	t       *testing.T
	release string // holds bin/peer, config/core.yaml and builders/ccaas
	dir     string
	procs   proc.Group

	// These fill in configtx.yaml.
	Consensus string
	Orderers  []stockServer
	Peers     []stockServer
}

// stockServer is a peer or an orderer.
type stockServer struct {
	ID     int
	Name   string
	Org    string
	Port   string
	OrgMSP string
	Home   string // holds msp and tls, as cryptogen writes them
}

func (s stockServer) address() string        { return "127.0.0.1:" + s.Port }
func (s stockServer) tls(file string) string { return filepath.Join(s.Home, "tls", file) }

func freePort(t *testing.T) string {
	_, port, err := net.SplitHostPort(freeAddress(t))
	harness.Check(t, err)
	return port
}

func newStockChannel(t *testing.T, g *guide, release, consensus string) (*stockChannel, []operator, []*pki.CA) {
	dir := t.TempDir()
	c := &stockChannel{t: t, release: release, dir: dir, procs: proc.Group{Dir: dir}, Consensus: consensus}
	t.Cleanup(func() { harness.Check(t, c.procs.Stop(c.procs.Running()...)) })
	var orgs []operator
	var cas []*pki.CA
	for i := 1; i <= 3; i++ {
		o, ca := newOrganisation(t, g, i)
		domain := fmt.Sprintf("org%d.example.com", i)
		crypto := filepath.Join(o.home, "crypto-config", "peerOrganizations", domain)
		c.Peers = append(c.Peers, stockServer{
			Name: "peer0." + domain, Org: o.vars["ORG"], Port: freePort(t),
			OrgMSP: filepath.Join(crypto, "msp"), Home: filepath.Join(crypto, "peers", "peer0."+domain),
		})
		orgs = append(orgs, o)
		cas = append(cas, ca)
	}
	c.planOrderers()
	c.writeGenesis()
	for _, orderer := range c.Orderers {
		c.startOrderer(orderer)
	}
	for i, own := range c.Peers {
		partner := c.Peers[[]int{1, 0, 0}[i]]
		orgs[i] = orgs[i].with("ORDERER", c.Orderers[0].address(), "ORDERER_CA", c.Orderers[0].tls("ca.crt"),
			"PEER", own.address(), "PEER_CA", own.tls("ca.crt"),
			"PARTNER", partner.Org, "PARTNER_PEER", partner.address(), "PARTNER_CA", partner.tls("ca.crt"),
			"PATH", filepath.Join(release, "bin")+":"+orgs[i].vars["PATH"])
		c.startPeer(own)
		orgs[i].run("peer channel join -b '" + filepath.Join(dir, "genesis.block") + "'")
	}
	// Until the orderers have a leader, they refuse to deliver a block too.
	harness.Eventually(t, func() error {
		_, err := orgs[0].try(`peer channel fetch newest newest.block -c "$CHANNEL" -o "$ORDERER" --tls --cafile "$ORDERER_CA"`)
		return err
	})
	return c, orgs, cas
}

func (c *stockChannel) run(program string, args ...string) error {
	cmd := exec.Command(fabricProgram(program), args...)
	cmd.Dir = c.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", program, err, out)
	}
	return nil
}

const ordererCrypto = `OrdererOrgs:
  - Name: Orderer
    Domain: example.com
    EnableNodeOUs: true
    Template: {Count: 4, SANS: [127.0.0.1]}
`

func (c *stockChannel) planOrderers() {
	writeFiles(c.t, c.dir, map[string][]byte{"crypto.yaml": []byte(ordererCrypto)})
	harness.Check(c.t, c.run("cryptogen", "generate", "--config", "crypto.yaml"))
	crypto := filepath.Join(c.dir, "crypto-config", "ordererOrganizations", "example.com")
	count := map[string]int{"etcdraft": 3, "BFT": 4}[c.Consensus]
	for i := range count {
		name := fmt.Sprintf("orderer%d.example.com", i)
		c.Orderers = append(c.Orderers, stockServer{
			ID: i + 1, Name: name, Org: "OrdererMSP", Port: freePort(c.t),
			OrgMSP: filepath.Join(crypto, "msp"), Home: filepath.Join(crypto, "orderers", name),
		})
	}
}

func (c *stockChannel) writeGenesis() {
	var text strings.Builder
	harness.Check(c.t, template.Must(template.ParseFiles("testdata/configtx.yaml")).Execute(&text, c))
	writeFiles(c.t, c.dir, map[string][]byte{"configtx.yaml": []byte(text.String())})
	harness.Check(c.t, c.run("configtxgen", "-configPath", ".", "-profile", "stock", "-channelID", "documents", "-outputBlock", "genesis.block"))
}

func (c *stockChannel) start(s stockServer, cmd *exec.Cmd) {
	harness.Check(c.t, c.procs.Stop(s.Name))
	cmd.Dir = s.Home
	cmd.Env = append(cmd.Env, "FABRIC_CFG_PATH="+s.Home, "PATH="+os.Getenv("PATH"))
	harness.Check(c.t, c.procs.Start(s.Name, cmd))
	harness.Check(c.t, c.procs.Await(c.t.Context(), s.Name, func() error {
		conn, err := net.Dial("tcp", s.address())
		if err != nil {
			return err
		}
		return conn.Close()
	}))
}

const ordererConfig = `General:
  ListenAddress: 127.0.0.1
  ListenPort: %s
  LocalMSPID: OrdererMSP
  LocalMSPDir: msp
  BCCSP: {Default: SW, SW: {Hash: SHA2, Security: 256}}
  TLS: {Enabled: true, Certificate: tls/server.crt, PrivateKey: tls/server.key, RootCAs: [tls/ca.crt]}
FileLedger: {Location: data/blocks}
Consensus: {WALDir: data/wal, SnapDir: data/snapshots}
ChannelParticipation: {Enabled: true, MaxRequestBodySize: 1 MB}
Admin: {ListenAddress: "%s"}
Operations: {ListenAddress: "127.0.0.1:0"}
Metrics: {Provider: disabled}
`

func (c *stockChannel) startOrderer(s stockServer) {
	admin := freeAddress(c.t)
	writeFiles(c.t, s.Home, map[string][]byte{"orderer.yaml": fmt.Appendf(nil, ordererConfig, s.Port, admin)})
	c.start(s, exec.Command(fabricProgram("orderer")))
	awaitListening(c.t, admin)
	harness.Check(c.t, c.run("osnadmin", "channel", "join", "-o", admin, "--channelID", "documents", "--config-block", "genesis.block"))
}

var (
	dockerEndpoint = regexp.MustCompile(`(?m)^\s*endpoint: unix://.*$`)
	builderPath    = regexp.MustCompile(`(?m)path: /opt/hyperledger/ccaas_builder$`)
)

// startPeer changes only what ties the stock core.yaml to a machine: paths, addresses,
// the MSP id, TLS being on, and Docker being absent.
func (c *stockChannel) startPeer(s stockServer, settings ...string) {
	core := harness.Must(os.ReadFile(filepath.Join(c.release, "config", "core.yaml")))(c.t)
	core = dockerEndpoint.ReplaceAll(core, nil)
	core = builderPath.ReplaceAllLiteral(core, []byte("path: "+filepath.Join(c.release, "builders", "ccaas")))
	writeFiles(c.t, s.Home, map[string][]byte{"core.yaml": core})
	cmd := exec.Command(filepath.Join(c.release, "bin", "peer"), "node", "start")
	cmd.Env = append([]string{
		"CORE_PEER_ID=" + s.Name,
		"CORE_PEER_LOCALMSPID=" + s.Org,
		"CORE_PEER_TLS_ENABLED=true",
		"CORE_PEER_ADDRESS=" + s.address(),
		"CORE_PEER_LISTENADDRESS=" + s.address(),
		"CORE_PEER_GOSSIP_EXTERNALENDPOINT=" + s.address(),
		"CORE_PEER_GOSSIP_BOOTSTRAP=" + s.address(),
		"CORE_PEER_CHAINCODELISTENADDRESS=" + freeAddress(c.t),
		"CORE_OPERATIONS_LISTENADDRESS=127.0.0.1:0",
		"CORE_PEER_FILESYSTEMPATH=" + filepath.Join(s.Home, "data"),
		"CORE_LEDGER_SNAPSHOTS_ROOTDIR=" + filepath.Join(s.Home, "snapshots"),
	}, settings...)
	c.start(s, cmd)
}

func TestTheGuideOnStockFabric(t *testing.T) {
	needGuideTools(t)
	release := os.Getenv("DECSTORE_TEST_STOCK")
	if release == "" {
		t.Skip("it takes minutes; set DECSTORE_TEST_STOCK to the folder of a Fabric release")
	}
	version := string(harness.Must(exec.Command(filepath.Join(release, "bin", "peer"), "version").Output())(t))
	t.Log(strings.Fields(version)[:3])
	for _, consensus := range []string{"etcdraft", "BFT"} {
		t.Run(consensus, func(t *testing.T) {
			if consensus == "BFT" && strings.Contains(version, "Version: v2.") {
				t.Skip("SmartBFT needs peers of Fabric 3")
			}
			g := readGuide(t)
			c, orgs, cas := newStockChannel(t, g, release, consensus)
			followGuide(t, g, orgs, cas)

			member := orgs[2]
			member.run("decstore audit chain")
			c.startPeer(c.Peers[2], "CORE_PEER_TLS_CLIENTAUTHREQUIRED=true")
			_, err := member.try("decstore member ls")
			if err == nil || !strings.Contains(err.Error(), `"ca.org3.example.com" of Org3MSP; add that authority to the peer's tls.clientRootCAs`) {
				t.Errorf("a peer that lacks the members' authority gives: %v", err)
			}
			authority := filepath.Join(c.Peers[2].OrgMSP, "cacerts", "ca.org3.example.com-cert.pem")
			c.startPeer(c.Peers[2], "CORE_PEER_TLS_CLIENTAUTHREQUIRED=true", "CORE_PEER_TLS_CLIENTROOTCAS_FILES="+authority)
			member.run("decstore member ls")
		})
	}
}
