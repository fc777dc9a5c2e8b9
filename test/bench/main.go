// Command bench measures a local DecStore network, beside an S3 server or a bare
// Fabric transaction in the same run, and prints Markdown tables. docs/performance.md
// says how to run it.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
)

const (
	user = "user1@org1"
	home = "/user1-org1"
)

// run is one invocation.
type run struct {
	ctx     context.Context
	dir     string
	program string
	ledger  string
	rounds  int
	s3      string
	s3PID   int
	cases   string
}

func main() {
	r := run{}
	flag.StringVar(&r.ledger, "ledger", network.Embedded, "embedded or fabric")
	flag.StringVar(&r.s3, "s3", "", "HOST:PORT of an S3 server on loopback; its keys come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	flag.IntVar(&r.s3PID, "s3-pid", 0, "the S3 server's process, to report its peak memory")
	flag.IntVar(&r.rounds, "rounds", 5, "how many turns each side takes")
	flag.StringVar(&r.cases, "cases", "", "in the transfers part, only the cases whose name holds this")
	parent := flag.String("dir", "", "where to keep the data for the time of the run (default the temporary folder)")
	only := flag.String("only", "transfers,commands,sync,transactions,operations,scale,distance,degraded,batches", "which parts to run")
	flag.Parse()
	log.SetFlags(0)
	if err := r.all(*parent, strings.Split(*only, ",")); err != nil {
		log.Fatal(err)
	}
}

func (r *run) all(parent string, only []string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	r.ctx, stop = context.WithTimeout(ctx, time.Hour)
	defer stop()
	if r.dir, err = os.MkdirTemp(parent, "decstore-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(r.dir)
	r.program = filepath.Join(r.dir, "decstore")
	if out, err := exec.Command("go", "build", "-o", r.program, "github.com/decstore/decstore/cmd/decstore").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	for _, part := range []struct {
		name string
		run  func(*site) error
	}{
		{"transfers", transfers}, {"commands", commands}, {"sync", syncs}, {"transactions", transactions}, {"operations", operations}, {"scale", scale},
		{"distance", withRelays(distance)}, {"degraded", withRelays(degraded)}, {"batches", batches},
		{"who", whoAtScale}, {"audit", auditAtScale},
	} {
		needsFabric := part.name == "transactions" || part.name == "batches"
		if slices.Contains(only, part.name) && (!needsFabric || r.ledger == network.Fabric) {
			fmt.Printf("\n%s, %s ledger\n\n", part.name, r.ledger)
			if err := r.onNewNetwork(part.run); err != nil {
				return fmt.Errorf("%s: %w", part.name, err)
			}
		}
	}
	if slices.Contains(only, "move") {
		return r.moves()
	}
	return nil
}

// site is a network as `up` starts it, with a client.
type site struct {
	*run
	*network.Local
	client *gateway.Client
}

func (r *run) onNewNetwork(measure func(*site) error) error {
	return r.onNetwork(network.Options{Ledger: r.ledger}, measure)
}

func (r *run) onNetwork(opts network.Options, measure func(*site) error) error {
	opts.Program = r.program
	dir, err := os.MkdirTemp(r.dir, "network")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	l, err := network.Up(r.ctx, dir, opts)
	if err != nil {
		return err
	}
	defer func() { _ = l.Down(context.Background()) }()
	c, err := gateway.Connect(r.ctx, dir, user)
	if err != nil {
		return err
	}
	defer c.Close()
	return measure(&site{r, l, c})
}
