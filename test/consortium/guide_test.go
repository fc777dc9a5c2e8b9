//go:build unix

package consortium

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

func awaitListening(t *testing.T, address string) {
	harness.Eventually(t, func() error {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func (o operator) deployChaincode() {
	address := freeAddress(o.t)
	o = o.with("CC_ADDRESS", address, "CC_LISTEN", address)
	o.follow("Package and install")
	o = o.with("PACKAGE_ID", strings.TrimSpace(o.run("cat package-id")))
	o.serve("Run the chaincode")
	awaitListening(o.t, address)
	o.follow("Approve")
}

// addNode returns the operator with the node's variables, and what stops the node.
func (o operator) addNode(letter string) (operator, func()) {
	name, address := strings.ToLower(strings.TrimSuffix(o.vars["ORG"], "MSP"))+"-"+letter, freeAddress(o.t)
	o = o.with("NODE", name, "NODE_MSP", o.vars["MSP_"+letter], "NODE_DIR", name, "NODE_DATA", name+"-data", "NODE_LISTEN", address, "NODE_ADDRESS", address)
	o.follow("Register a node", "Connect the node's machine")
	return o, o.serve("Run the node")
}

// renewed replaces the certificate and key in an MSP folder by newer ones.
func renewed(t *testing.T, ca *pki.CA, msp string) string {
	old := harness.Must(pki.LoadMSP(msp, ca.Org))(t)
	return writeLikeCryptogen(t, msp, ca, certify(t, ca, old.Cert.RawSubject, time.Now().Add(-time.Minute)))
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	harness.Check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func (o operator) awaitNodes(count int) {
	harness.Eventually(o.t, func() error {
		nodes := decode[record.NodeTable](o.t, o.follow("Nodes")).Nodes
		if active := slices.DeleteFunc(nodes, func(n record.NodeRow) bool { return n.Load.State != record.Active }); len(active) != count {
			return fmt.Errorf("%d of %d nodes are active", len(active), count)
		}
		return nil
	})
	o.follow("Wait for health")
}

func needGuideTools(t *testing.T) {
	needFabric(t, "the guide is for a real channel")
	for _, program := range []string{fabricProgram("cryptogen"), "curl"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("the guide's test needs %s", program)
		}
	}
}

func TestThreeOrganisationsFollowTheGuide(t *testing.T) {
	needGuideTools(t)
	parallel(t)
	g := readGuide(t)
	orgs, cas := existingChannel(t, g)
	followGuide(t, g, orgs, cas)
}

// followGuide has three organisations run every command of the guide, the third after the others.
func followGuide(t *testing.T, g *guide, orgs []operator, cas []*pki.CA) {
	first, second, late := orgs[0], orgs[1], orgs[2]
	lease := harness.Content("lease", 300_000)
	writeFiles(t, first.home, map[string][]byte{"lease.pdf": lease})
	reads := func(o operator) {
		t.Helper()
		if o.follow("Read it"); !bytes.Equal([]byte(o.run("cat copy.pdf; rm copy.pdf")), lease) {
			t.Errorf("%s reads other bytes", o.vars["ORG"])
		}
	}

	second.deployChaincode()
	first.deployChaincode()
	first.follow("Commit")
	for _, o := range []operator{first, second} {
		o.follow("Connect", "Add a member")
	}
	node, stopNode := first.addNode("a")
	first.addNode("b")
	second.addNode("a")
	first.awaitNodes(3)
	first.follow("Store a file", "Share it")
	reads(second)

	late.deployChaincode()
	if members := late.follow("Connect", "Add a member"); strings.Count(members, "\nUser1@Org") != 3 {
		t.Errorf("the members are\n%s", members)
	}
	late.addNode("a")
	late.awaitNodes(4)
	if _, err := late.try(late.block("Read it")); err == nil {
		t.Error("the new organisation reads a file that was not shared with it")
	}
	first.with("PARTNER", late.vars["ORG"]).follow("Share it")
	reads(late)
	clusters := decode[record.ClusterRows](t, late.follow("Clusters")).Rows.Rows
	if len(clusters) == 0 || slices.ContainsFunc(clusters, func(c record.ClusterRow) bool { return c.IndexOf("org3-a") < 0 || c.IndexOf("org2-a") < 0 }) {
		t.Errorf("not every cluster has a disk in each organisation: %+v", clusters)
	}

	first.with("RENEWED_MSP", renewed(t, cas[0], first.vars["USER_MSP"])).follow("Renew a member")
	stopNode()
	renewed(t, cas[0], node.vars["NODE_MSP"])
	node.serve("Run the node")
	first.awaitNodes(4)
	reads(first)

	address := freeAddress(t)
	late = late.with("GATEWAY_LISTEN", address, "GATEWAY_ADDRESS", address)
	late.serve("Run the gateway")
	awaitListening(t, address)
	if late.follow("Read through the gateway") != string(lease) {
		t.Error("the gateway gives other bytes")
	}

	wantNoSharedKey(t, orgs)
	for heading := range g.unused {
		t.Errorf("the commands under %q were not run", heading)
	}
}
