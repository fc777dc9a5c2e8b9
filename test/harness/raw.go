package harness

import (
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
)

// Raw speaks to the chaincode and the nodes directly, with none of the client's own checks.
type Raw struct {
	Ledger *ledger.Client
	Nodes  *nodeapi.Client
}

// RawAs returns a Raw with a member's identity.
func (n *Net) RawAs(member string) Raw {
	n.T.Helper()
	conn, _, id, err := profile.Dir(n.Dir()).Identity(member)
	Check(n.T, err)
	return n.raw(conn, member, id)
}

// RawNode returns a Raw with a node's identity.
func (n *Net) RawNode(node, org string) Raw {
	n.T.Helper()
	dir := profile.Dir(n.Dir())
	return n.raw(Must(dir.Connection())(n.T), nodeapi.NodeCaller+node, Must(pki.LoadMSP(dir.Path("node-identities", node), org))(n.T))
}

func (n *Net) raw(conn profile.Connection, caller string, id *pki.Identity) Raw {
	l := Must(ledger.Dial(conn.Config, id))(n.T)
	r := Raw{l, nodeapi.NewClient(nodeapi.NewDirectory(l), caller, id)}
	n.T.Cleanup(func() {
		r.Nodes.Close()
		_ = l.Close()
	})
	return r
}
