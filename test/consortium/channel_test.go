//go:build unix

package consortium

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/network/fabric"
	"github.com/decstore/decstore/test/harness"
)

const cryptoConfig = `PeerOrgs:
  - Name: Org%d
    Domain: org%[1]d.example.com
    EnableNodeOUs: true
    Specs: [{Hostname: peer0, SANS: [127.0.0.1]}, {Hostname: chaincode, SANS: [127.0.0.1]}, {Hostname: files, SANS: [127.0.0.1]}]
    Users: {Count: 3}
`

const clientConfig = `peer:
  localMspType: bccsp
  BCCSP: {Default: SW, SW: {Hash: SHA2, Security: 256}}
  client: {connTimeout: 30s}
`

func freeAddress(t *testing.T) string {
	return fmt.Sprint("127.0.0.1:", harness.Must(proc.FreePorts(1))(t)[0])
}

// newOrganisation has cryptogen make one organisation's keys, in a folder of its own.
func newOrganisation(t *testing.T, g *guide, i int) (operator, *pki.CA) {
	home := writeFiles(t, t.TempDir(), map[string][]byte{"crypto.yaml": fmt.Appendf(nil, cryptoConfig, i), "core.yaml": []byte(clientConfig)})
	domain := fmt.Sprintf("org%d.example.com", i)
	crypto := filepath.Join(home, "crypto-config", "peerOrganizations", domain)
	msp := func(user string) string { return filepath.Join(crypto, "users", user+"@"+domain, "msp") }
	tls := func(host, file string) string { return filepath.Join(crypto, "peers", host+"."+domain, "tls", file) }
	o := operator{t, g, home, map[string]string{
		"PATH": strings.Join([]string{filepath.Dir(harness.Program(t)), os.Getenv("FABRIC_BIN"), os.Getenv("PATH")}, ":"),
		"HOME": home, "FABRIC_CFG_PATH": home, "DECSTORE_DIR": filepath.Join(home, "decstore"),
		"ORG": fmt.Sprintf("Org%dMSP", i), "CHANNEL": "documents", "PEER": "", "PEER_CA": "", "METRICS": "127.0.0.1:0",
		"ADMIN_MSP": msp("Admin"), "USER_MSP": msp("User1"), "MSP_a": msp("User2"), "MSP_b": msp("User3"),
		"CC_CERT": tls("chaincode", "server.crt"), "CC_KEY": tls("chaincode", "server.key"), "CC_CA": tls("chaincode", "ca.crt"),
		"CC_CLIENT_CERT": tls("peer0", "server.crt"), "CC_CLIENT_KEY": tls("peer0", "server.key"),
		"GATEWAY_CERT": tls("files", "server.crt"), "GATEWAY_KEY": tls("files", "server.key"), "GATEWAY_CA": tls("files", "ca.crt"),
	}}
	o.run(fmt.Sprintf(`cryptogen generate --config crypto.yaml
		mkdir -p ca/signcerts ca/keystore
		cp '%s'/ca/*.pem ca/signcerts
		cp '%[1]s'/ca/priv_sk ca/keystore`, crypto))
	return o, &pki.CA{Identity: *harness.Must(pki.LoadMSP(filepath.Join(home, "ca"), o.vars["ORG"]))(t)}
}

// existingChannel starts peers and orderers for three organisations, with no
// chaincode, and tells each operator the addresses and certificates of the others.
func existingChannel(t *testing.T, g *guide) ([]operator, []*pki.CA) {
	var orgs []operator
	var cas []*pki.CA
	for i := range 3 {
		o, ca := newOrganisation(t, g, i+1)
		orgs, cas = append(orgs, o), append(cas, ca)
	}
	dir := t.TempDir()
	procs := proc.Group{Dir: dir}
	t.Cleanup(func() { harness.Check(t, procs.Stop(procs.Running()...)) })
	channel := harness.Must(fabric.Start(t.Context(), fabric.Config{Dir: dir, CAs: cas, Channel: "documents", Name: "decstore", Procs: procs}))(t)
	script := `. "$0"; echo "$ORDERER_ADDRESS"; cat "$ORDERER_CA"`
	orderer, root, _ := bytes.Cut(harness.Must(exec.Command("sh", "-ec", script, fabric.EnvFile(dir, cas[0].Org)).Output())(t), []byte("\n"))
	for i, o := range orgs {
		own, partner := channel.Peers[i], channel.Peers[[]int{1, 0, 0}[i]]
		writeFiles(t, o.home, map[string][]byte{"orderer.pem": root, "peer.pem": []byte(own.TLSRoot), "partner.pem": []byte(partner.TLSRoot)})
		orgs[i] = o.with("ORDERER", string(orderer), "ORDERER_CA", "orderer.pem", "PEER", own.Address, "PEER_CA", "peer.pem",
			"PARTNER", partner.Org, "PARTNER_PEER", partner.Address, "PARTNER_CA", "partner.pem")
	}
	return orgs, cas
}

// wantNoSharedKey fails the test if a private key is in two organisations' folders.
func wantNoSharedKey(t *testing.T, orgs []operator) {
	owners := map[string]string{}
	for _, o := range orgs {
		before := len(owners)
		harness.Check(t, filepath.WalkDir(o.home, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, _ := os.ReadFile(path)
			if bytes.Contains(data, []byte("PRIVATE KEY")) || entry.Name() == "key.json" {
				if owner, ok := owners[string(data)]; ok && owner != o.home {
					t.Errorf("%s is also in %s", path, owner)
				}
				owners[string(data)] = o.home
			}
			return nil
		}))
		if len(owners) == before {
			t.Errorf("%s has no key of its own", o.home)
		}
	}
}
