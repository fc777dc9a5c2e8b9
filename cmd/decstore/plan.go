package main

import (
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/cmd/decstore/internal/plan"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/reliability"
	"github.com/decstore/decstore/internal/units"
)

func planCommand(a *app) *cobra.Command {
	return group("plan", "Compare codes by space and reliability, with no network needed",
		planSpaceCommand(a), planReliabilityCommand(a), planPFDCommand(a), planChooseCommand(a))
}

// planner completes a plan command: it computes a result, draws it if --svg
// asks, and prints it.
func planner[R interface{ SVG() []byte }](a *app, cmd *cobra.Command, compute func() (R, error), text func(io.Writer, R)) *cobra.Command {
	svg := cmd.Flags().String("svg", "", "also draw a chart into `FILE`")
	cmd.Flags().SortFlags = false
	cmd.Args = noArgs
	cmd.RunE = func(*cobra.Command, []string) error {
		if cmd.Flags().Changed("lost-after") && cmd.Flags().Changed("planning-time") {
			return usage(cmd, "--planning-time is another name for --lost-after; give one of them")
		}
		result, err := compute()
		if err != nil {
			return err
		}
		if *svg != "" {
			if err := os.WriteFile(*svg, result.SVG(), 0o666); err != nil { //nolint:gosec // a chart is no secret
				return err
			}
		}
		return a.print(result, func(w io.Writer) { text(w, result) })
	}
	return cmd
}

const planCodeUsage = "erasure `CODE`: " + erasure.Forms

func planSpaceCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "space --capacities SIZE,SIZE,... --data SIZE",
		Short: "Show how much space some data takes, and how evenly it spreads",
		Long: `Place the data on the nodes as the chaincode would, and compare the space
taken and the imbalance with those of RAID-5, RAID-6 and full backups.`,
		Example: `  decstore plan space --capacities 2TB,3TB,2TB,3TB --data 5TB --disk-size 20GB
  decstore plan space --capacities 4TB,4TB,4TB,8TB,8TB,8TB,8TB --data 9TB --code rs-4+2 --svg space.svg`,
	}
	layout := plan.Layout{DiskSize: 20e9}
	flags := cmd.Flags()
	capacities := flags.String("capacities", "", "the `SIZES` of the nodes, with commas between")
	flags.Var((*units.Size)(&layout.Data), "data", "how much data to store")
	flags.Var((*units.Size)(&layout.DiskSize), "disk-size", "size of a virtual disk")
	code := flags.String("code", erasure.Default, planCodeUsage)
	flags.IntVar(&layout.Orgs, "orgs", 0, "deal the nodes to this many organisations in turn (default: one each)")
	return planner(a, cmd, func() (_ *plan.SpaceResult, err error) {
		if !flags.Changed("capacities") || !flags.Changed("data") {
			return nil, fault.New(fault.Invalid, "give --capacities and --data, as in --capacities 2TB,3TB,2TB,3TB --data 5TB")
		}
		for text := range strings.SplitSeq(*capacities, ",") {
			capacity, err := units.ParseSize(text)
			if err != nil {
				return nil, fault.New(fault.Invalid, "--capacities: %w", err)
			}
			layout.Capacities = append(layout.Capacities, capacity)
		}
		if layout.Code, err = erasure.Parse(*code); err != nil {
			return nil, err
		}
		return plan.Space(layout)
	}, printSpacePlan)
}

// planNetworkFlags declares the flags that describe equal nodes.
func planNetworkFlags(cmd *cobra.Command) *plan.Network {
	n := &plan.Network{Capacity: 2e12, Assumptions: reliability.Defaults(), MetadataServer: 1}
	flags := cmd.Flags()
	flags.IntVar(&n.Nodes, "nodes", 10, "number of nodes")
	flags.Var((*units.Size)(&n.Capacity), "capacity", "size of each node")
	flags.Var((*units.Hours)(&n.MTTFHours), "mttf", "mean life of a node")
	flags.Var((*units.Rate)(&n.Throughput), "throughput", "how fast a node writes")
	flags.Var((*units.Fraction)(&n.RebuildRate), "rebuild-rate", "part of the throughput that a rebuild may use")
	flags.Var((*units.Hours)(&n.PlanningHours), "lost-after", "the wait before DecStore starts a rebuild; give that of the nodes, which is 10m unless changed")
	flags.Var((*units.Hours)(&n.PlanningHours), "planning-time", "the published model's name for --lost-after")
	flags.Var((*units.Hours)(&n.ReplacementHours), "replacement-time", "delay before RAID or a backup has a spare")
	flags.Var((*units.Fraction)(&n.MetadataServer), "metadata-server", "yearly reliability of the central server of RAID or a backup")
	return n
}

func planReliabilityCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reliability",
		Short: "Estimate the chance of losing no data in a year",
		Long: `Estimate the chance of losing no data in a year, beside RAID-5, RAID-6 and full
backups. Data counts as lost when more nodes are down at once than the code
survives. The published DecStore formula is shown too; it is too high once
there is room for two rebuilds.`,
		Example: `  decstore plan reliability --nodes 10 --capacity 2TB --fill 80% --mttf 1400000h --throughput 30MB/s --rebuild-rate 50%
  decstore plan reliability --nodes 12 --code rs-4+2 --lost-after 10m --simulate`,
	}
	network, fill := planNetworkFlags(cmd), units.Fraction(0.8)
	flags := cmd.Flags()
	flags.Var(&fill, "fill", "part of the capacity in use, parity included")
	name := flags.String("code", erasure.Default, planCodeUsage)
	simulate := flags.Bool("simulate", false, "check the formula by Monte Carlo simulation")
	trials := flags.Int("trials", 100_000, "number of trials to simulate")
	seed := flags.Uint64("seed", 1, "seed of the simulation")
	return planner(a, cmd, func() (*plan.ReliabilityResult, error) {
		if !*simulate && (flags.Changed("trials") || flags.Changed("seed")) {
			return nil, fault.New(fault.Invalid, "--trials and --seed need --simulate")
		}
		code, err := erasure.Parse(*name)
		if err != nil {
			return nil, err
		}
		result, err := plan.Reliability(*network, code, float64(fill))
		if err == nil && *simulate {
			err = result.Simulate(*trials, *seed)
		}
		return result, err
	}, printReliabilityPlan)
}

func planPFDCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pfd",
		Short: "Estimate the chance that a file cannot be read after a year with no repair",
		Long: `Compute the probability of failure on demand of a file whose chunks are each
coded into n shards, any k of which restore it. It is given with hashes, which
DecStore has, and without, when the code itself must find the corrupt shards.`,
		Example: `  decstore plan pfd --k 2 --n 6 --afr 0.01 --corruption 0.001 --chunks 100
  decstore plan pfd --k 4 --n 6 --mttf 1400000h`,
	}
	demand := reliability.Demand{AFR: 0.01, Corruption: 0.001}
	var mttf units.Hours
	flags := cmd.Flags()
	flags.IntVar(&demand.K, "k", 2, "shards needed to read a chunk")
	flags.IntVar(&demand.N, "n", 3, "shards stored for each chunk")
	flags.Var((*units.Fraction)(&demand.AFR), "afr", "annual failure rate of a drive")
	flags.Var(&mttf, "mttf", "mean life of a drive, instead of --afr")
	flags.Var((*units.Fraction)(&demand.Corruption), "corruption", "chance that a shard is corrupt")
	flags.Int64Var(&demand.Chunks, "chunks", 1, "number of chunks in the file")
	return planner(a, cmd, func() (_ *plan.PFDResult, err error) {
		if flags.Changed("mttf") {
			if flags.Changed("afr") {
				return nil, fault.New(fault.Invalid, "give --afr or --mttf, not both")
			}
			if demand.AFR, err = reliability.AFR(float64(mttf)); err != nil {
				return nil, err
			}
		}
		return plan.PFD(demand)
	}, printPFDPlan)
}

func planChooseCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "choose",
		Short: "Find the cheapest code that meets a reliability target",
		Long: `Find the code that stores the data in the least space while it reaches a yearly
reliability and leaves room to rebuild. Exits 1 if none reaches the target.`,
		Example: `  decstore plan choose --nodes 10 --capacity 2TB --data 10TB --target 99.9999999%
  decstore plan choose --nodes 12 --orgs 3 --recoveries 2`,
	}
	network, goal := planNetworkFlags(cmd), plan.Goal{Target: 0.999999999}
	flags := cmd.Flags()
	flags.Var((*units.Size)(&goal.Data), "data", "how much data to store (default: a quarter of the capacity)")
	flags.Var((*units.Fraction)(&goal.Target), "target", "least yearly reliability")
	flags.IntVar(&goal.Recoveries, "recoveries", 1, "least number of lost nodes to leave room for")
	flags.IntVar(&goal.Orgs, "orgs", 0, "also survive the loss of one of this many organisations")
	return planner(a, cmd, func() (*plan.ChooseResult, error) {
		if !flags.Changed("data") {
			goal.Data = int64(network.Nodes) * network.Capacity / 4
		}
		return plan.Choose(*network, goal)
	}, printChoice)
}
