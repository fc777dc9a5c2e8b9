package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

// status adds what only the machine of a local network knows.
type status struct {
	gateway.Status
	Gateway string       `json:"gateway"`
	S3      string       `json:"s3"`
	Nodes   []nodeStatus `json:"nodes"`
}

type nodeStatus struct {
	gateway.NodeStatus
	PID *int   `json:"pid,omitempty"` // 0 while it is not running
	Dir string `json:"dir,omitempty"`
}

func statusCommand(a *app) *cobra.Command {
	var wait time.Duration
	cmd := &cobra.Command{
		Use: "status [--wait DURATION]", Short: "Show the nodes, the balance, and the losses that can be absorbed",
		Long: `Show the nodes, the balance, and the losses that can be absorbed.

The network is healthy when every disk is complete on a node that answers and no
move is pending. With --wait, the exit code is 5 if it is not so in time.`,
		Example: "  decstore status\n  decstore status --wait 5m --json", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := a.awaitHealth(cmd.Context(), time.Now().Add(wait))
			if err != nil {
				return err
			}
			full := a.withLocal(s)
			if err := a.print(full, func(w io.Writer) { printStatus(w, s, full.Gateway, full.S3) }); err != nil || s.Healthy || wait == 0 {
				return err
			}
			return fault.New(fault.Unavailable, "not healthy after %s: %s", wait, strings.Join(s.Problems, "; "))
		},
	}
	cmd.Flags().Var((*units.Duration)(&wait), "wait", "wait up to this long for the network to be healthy")
	return cmd
}

func (a *app) awaitHealth(ctx context.Context, deadline time.Time) (s gateway.Status, err error) {
	for pause := 50 * time.Millisecond; ; pause = min(pause*5/4, 2*time.Second) {
		err = a.runAs(ctx, a.as, nil, func(ctx context.Context, c *gateway.Client, _ []string) (err error) {
			s, err = c.Status(ctx)
			return err
		})
		if err == nil && s.Healthy || err != nil && !errors.Is(err, gateway.ErrUnavailable) || time.Now().After(deadline) {
			return s, err
		}
		select {
		case <-ctx.Done():
			return s, ctx.Err()
		case <-time.After(min(pause, time.Until(deadline))):
		}
	}
}

func (a *app) withLocal(s gateway.Status) status {
	out := status{Status: s, Nodes: make([]nodeStatus, len(s.Nodes))}
	l, err := a.local()
	if err == nil {
		out.Gateway = l.GatewayURL()
		out.S3 = l.S3URL()
	}
	for i, n := range s.Nodes {
		if out.Nodes[i].NodeStatus = n; err == nil && l.NodeDir(n.ID) != "" {
			out.Nodes[i].PID, out.Nodes[i].Dir = new(l.PID(n.ID)), l.NodeDir(n.ID)
		}
	}
	return out
}

func printStatus(w io.Writer, s gateway.Status, url, s3URL string) {
	fmt.Fprintln(w, map[bool]string{true: "healthy", false: "not healthy"}[s.Healthy])
	for _, problem := range s.Problems {
		fmt.Fprintln(w, "  "+oneLine(problem))
	}
	for _, warning := range s.Warnings {
		fmt.Fprintln(w, "warning: "+oneLine(warning))
	}
	fmt.Fprintln(w, "\nNODE\tORG\tSTATE\tDISKS\tFAIR SHARE\tSLOTS\tUSED")
	for _, n := range s.Nodes {
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%.1f\t%d\t%s\n", n.ID, n.Org, n.State, n.Disks, n.Share, n.Slots, units.FormatSize(n.Used))
	}
	fmt.Fprintf(w, "\nledger\t%s, %s\n", s.Ledger.Kind, count(int(s.Ledger.Height), "block"))
	if url != "" {
		fmt.Fprintf(w, "gateway\t%s\n", url)
	}
	if s3URL != "" {
		fmt.Fprintf(w, "s3\t%s\n", s3URL)
	}
	fmt.Fprintf(w, "clusters\t%d, of %s disks; imbalance %s\n", len(s.Clusters), units.FormatSize(s.DiskSize), units.FormatSize(s.Imbalance))
	fmt.Fprintf(w, "can lose now\t%s\n", count(max(0, s.Survivable), "node"))
	if r := s.Reliability; r != nil {
		printReliability(w, *r)
	}
	fmt.Fprintf(w, "data depends on\t%s\n", oneLine(cmp.Or(strings.Join(s.FatalOrgs, ", "), "no single organisation")))
}

func printReliability(w io.Writer, r gateway.Reliability) {
	fmt.Fprintf(w, "room for\t%s\n", count(r.Recoveries, "rebuild"))
	if r.Withheld != "" {
		fmt.Fprintf(w, "reliability\tnot given: %s\n", oneLine(r.Withheld))
		return
	}
	fmt.Fprintf(w, "reliability\t%s a year, if %s\n", r.Percent, r.Assumptions)
}
