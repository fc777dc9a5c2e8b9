package inspect

import (
	"context"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// checkActors refuses a filter for a member, node or organisation that the ledger has never
// had, since an empty log would pass for an answer.
func (a *Auditor) checkActors(ctx context.Context, f Filter) error {
	if f.Org != "" {
		if err := a.checkOrg(ctx, f.Org); err != nil {
			return err
		}
	}
	switch {
	case f.Member == "":
		return nil
	case strings.HasPrefix(f.Member, nodeapi.NodeCaller):
		return a.checkNode(ctx, f.Member)
	}
	return a.checkMember(ctx, f.Member)
}

func (a *Auditor) checkOrg(ctx context.Context, org string) error {
	rows, err := call.Ask(ctx, a.Ledger, record.Orgs, record.None{})
	if err != nil {
		return err
	}
	var names []string
	for _, row := range rows {
		names = append(names, row.Name)
	}
	return checkKnown(fault.NotFound, "organisation", org, names, "the organisations are "+strings.Join(names, ", "))
}

func (a *Auditor) checkNode(ctx context.Context, node string) error {
	table, err := a.Nodes.Read(ctx, 0)
	if err != nil {
		return err
	}
	var names []string
	for _, row := range table.Nodes {
		names = append(names, nodeapi.NodeCaller+row.ID)
	}
	return checkKnown(fault.NotFound, "node", node, names, "`decstore status` lists the nodes")
}

func (a *Auditor) checkMember(ctx context.Context, member string) error {
	p, err := call.Ask(ctx, a.Ledger, record.GetPrincipal, record.Named{Name: member})
	if err == nil && p.PublicKey != nil && !record.IsRole(member) {
		return nil // Only a suggestion needs the whole list.
	}
	members, err := call.All(ctx, a.Ledger, record.Members)
	if err != nil {
		return err
	}
	var names []string
	for _, m := range members {
		names = append(names, record.ReadableName(m.Name))
	}
	if _, err := record.OrgOf(member); err != nil || record.IsRole(member) {
		return checkKnown(fault.Invalid, "member", member, names, "name a member as NAME@ORG, or a node as node:ID")
	}
	return checkKnown(fault.NotFound, "member", record.ReadableName(member), names, "`decstore member ls` lists the members")
}

func checkKnown(kind fault.Kind, what, name string, known []string, fallback string) error {
	if slices.Contains(known, name) {
		return nil
	}
	g := guess{typed: name}
	g.consider(known...)
	return fault.New(kind, "there is no %s %.140q; %s", what, name, g.advice(fallback))
}
