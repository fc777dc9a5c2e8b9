package reliability

import (
	"net"
	"strings"
)

// Location is where a node runs, as far as it can be told.
type Location struct {
	Node string
	// Machine is the node's own name for its machine, or empty if it has not told.
	Machine string
	// Address is HOST:PORT, or empty if it has never run.
	Address string
}

// OnOneMachine returns the largest group of nodes that share a machine, or nil if no
// two do. Such nodes fail together, and every model here assumes that none do.
func OnOneMachine(locations []Location) []string {
	var largest []string
	for i, a := range locations {
		var group []string
		for j, b := range locations {
			if i == j || a.sharesMachineWith(b) {
				group = append(group, b.Node)
			}
		}
		if len(group) > max(1, len(largest)) {
			largest = group
		}
	}
	return largest
}

// sharesMachineWith goes by the addresses only if it must, since one address may lead
// to several machines, and several addresses to one.
func (l Location) sharesMachineWith(other Location) bool {
	if l.Machine != "" && other.Machine != "" {
		return l.Machine == other.Machine
	}
	return l.host() != "" && l.host() == other.host()
}

func (l Location) host() string {
	host, _, _ := net.SplitHostPort(l.Address)
	if net.ParseIP(host).IsLoopback() {
		return "localhost"
	}
	return strings.ToLower(host)
}
