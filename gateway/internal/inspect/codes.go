package inspect

import (
	"context"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
)

// firstFamilies are the codes that every node knows. The first release's nodes know no
// others, and do not say so.
var firstFamilies = []string{"xor", "rs", "raid6", "xorlog", "rrns", "copy"}

// CheckCode refuses a code that a node does not know. The ledger would give that node
// disks all the same, and it could neither fill nor serve them. A node that does not
// answer is assumed to know the code.
func (c *Checker) CheckCode(ctx context.Context, code erasure.Code) error {
	family := erasure.Family(code)
	if slices.Contains(firstFamilies, family) {
		return nil
	}
	table, err := c.Nodes.Read(ctx, 0)
	if err != nil {
		return err
	}
	reports, _ := askActive(newPlacement(table.NodeTable, nil), func(node string) (nodeapi.Status, error) {
		return probe[nodeapi.Status](ctx, c.Nodes, node, nodeapi.RouteStatus)
	})
	var outdated []string
	for _, row := range table.Nodes {
		report, answers := reports[row.ID]
		if answers && inService(row.Load) && !slices.Contains(report.Codes, family) {
			outdated = append(outdated, row.ID)
		}
	}
	if len(outdated) > 0 {
		return fault.New(fault.Conflict, "the code %s needs a newer DecStore on %s; upgrade first, or choose another code", code.Name(), strings.Join(outdated, ", "))
	}
	return nil
}
