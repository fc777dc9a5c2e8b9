package fabric

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
)

const (
	planFile     = "fabric.json"
	planFormat   = 1
	ordererCount = 3
	ordererOrg   = "OrderingService"
)

// plan is what is fixed when a network is created. Its file is written after the
// keys and the genesis block and before any process starts, so a folder without
// it holds nothing worth keeping.
type plan struct {
	Format    int           `json:"format"`
	Channel   string        `json:"channel"`
	Chaincode string        `json:"chaincode"`
	Peers     []peerPlan    `json:"peers"`
	Orderers  []ordererPlan `json:"orderers"`
}

// node is a peer or an orderer. Its process and its folder share a name.
type node struct {
	Process string `json:"process"`
	Org     string `json:"org"`
	Port    int    `json:"port"`
}

type peerPlan struct {
	node
	ChaincodePort int    `json:"chaincode_port"`
	Authority     string `json:"authority_sha256"`
}

type ordererPlan struct {
	node
	AdminPort   int `json:"admin_port"`
	MetricsPort int `json:"metrics_port"`
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

func (n node) Address() string               { return loopback(n.Port) }
func (p peerPlan) ChaincodeAddress() string  { return loopback(p.ChaincodePort) }
func (o ordererPlan) AdminAddress() string   { return loopback(o.AdminPort) }
func (o ordererPlan) MetricsAddress() string { return loopback(o.MetricsPort) }

func fingerprint(ca *pki.CA) string { return fmt.Sprintf("%x", sha256.Sum256(ca.Cert.Raw)) }

func newPlan(cfg Config) (plan, error) {
	ports, err := proc.FreePorts(2*len(cfg.CAs) + 3*ordererCount)
	if err != nil {
		return plan{}, err
	}
	p := plan{Format: planFormat, Channel: cfg.Channel, Chaincode: cfg.Name}
	for _, ca := range cfg.CAs {
		p.Peers = append(p.Peers, peerPlan{node{"peer-" + ca.Org, ca.Org, ports[0]}, ports[1], fingerprint(ca)})
		ports = ports[2:]
	}
	for i := range ordererCount {
		p.Orderers = append(p.Orderers, ordererPlan{node{"orderer" + strconv.Itoa(i+1), ordererOrg, ports[0]}, ports[1], ports[2]})
		ports = ports[3:]
	}
	return p, nil
}

func readPlan(dir string) (plan, error) {
	var p plan
	path := filepath.Join(dir, planFile)
	if err := durable.ReadJSON(path, planFormat, &p); err != nil {
		return p, err
	}
	if len(p.Peers) == 0 || len(p.Orderers) == 0 {
		return p, fault.New(fault.Damaged, "%s lists no peers or no orderers", path)
	}
	return p, nil
}

// matches refuses to resume a network as anything but what it was created as.
func (p plan) matches(cfg Config) error {
	if p.Channel != cfg.Channel || p.Chaincode != cfg.Name {
		return fault.New(fault.Conflict, "the Fabric network in %s was created with channel %q and chaincode %q", cfg.Dir, p.Channel, p.Chaincode)
	}
	same := func(peer peerPlan, ca *pki.CA) bool { return peer.Org == ca.Org && peer.Authority == fingerprint(ca) }
	if !slices.EqualFunc(p.Peers, cfg.CAs, same) {
		return fault.New(fault.Conflict, "the Fabric network in %s was created for other organisations or certificate authorities (it has %s)",
			cfg.Dir, strings.Join(p.orgs(), ", "))
	}
	return nil
}

func (p plan) orgs() []string {
	var orgs []string
	for _, peer := range p.Peers {
		orgs = append(orgs, peer.Org)
	}
	return orgs
}

// The names that Fabric accepts.
var (
	channelPattern   = regexp.MustCompile(`^[a-z][a-z0-9.-]{0,248}$`)
	chaincodePattern = regexp.MustCompile(`^[a-zA-Z0-9]+([_-][a-zA-Z0-9]+)*$`)
	orgPattern       = regexp.MustCompile(`^[a-zA-Z0-9][a-zA-Z0-9.-]{0,63}$`)
)

func (cfg Config) check() error {
	switch {
	case cfg.Dir == "" || cfg.Procs.Dir == "":
		return fault.New(fault.Invalid, "a Fabric network needs a folder")
	case len(cfg.CAs) == 0:
		return fault.New(fault.Invalid, "a Fabric network needs at least one organisation")
	case cfg.BatchTimeout < 0:
		return fault.New(fault.Invalid, "the batch timeout cannot be negative")
	case !channelPattern.MatchString(cfg.Channel):
		return fault.New(fault.Invalid, "the channel name %q must be a lower-case letter, then those, digits, dots or hyphens", cfg.Channel)
	case !chaincodePattern.MatchString(cfg.Name):
		return fault.New(fault.Invalid, "the chaincode name %q must be letters and digits, joined by single hyphens or underscores", cfg.Name)
	}
	taken := map[string]bool{ordererOrg: true}
	for _, ca := range cfg.CAs {
		if !orgPattern.MatchString(ca.Org) {
			return fault.New(fault.Invalid, "the organisation name %q must be up to 64 letters, digits, dots or hyphens", ca.Org)
		}
		if taken[ca.Org] {
			return fault.New(fault.Invalid, "the organisation name %q is taken", ca.Org)
		}
		taken[ca.Org] = true
	}
	return nil
}
