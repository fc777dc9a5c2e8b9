//go:build linux

package torture

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

// control breaks the ledger, the clients, and the way between them.
type control struct {
	*run
	rng     *rand.Rand
	gateway string // its address
}

func (c *control) cards() []card {
	cards := []card{
		{play: c.dropReplies, copies: 3},
		{play: c.dropTransactions, copies: 1},
		{play: c.delayTransactions, copies: 2},
		{play: c.cutClients, copies: 2},
		{play: c.closeClient, copies: 2},
		{play: func() { c.signalCLI("kill CLI", syscall.SIGKILL) }, copies: 3},
		{play: func() { c.signalCLI("pause CLI", syscall.SIGSTOP) }, copies: 1},
		{play: c.changeFile, copies: 1},
		{play: c.killGateway, copies: 2},
		{play: c.pauseGateway, copies: 1},
	}
	parts := map[string][]string{"ledger": {"ledger"}}
	kinds := []string{"ledger"}
	if c.lags {
		kinds = []string{"peer", "orderer", "chaincode"}
		for _, process := range c.Running() {
			for _, kind := range kinds {
				if strings.HasPrefix(process, kind) {
					parts[kind] = append(parts[kind], process)
				}
			}
		}
		cards = append(cards, card{play: func() { c.starvePeer(pick(c.rng, parts["peer"])) }, copies: 1, long: true})
	}
	for _, kind := range kinds {
		cards = append(cards,
			card{play: func() { c.killLedger("kill "+kind, pick(c.rng, parts[kind])) }, copies: 2},
			card{play: func() { c.pauseLedger("pause "+kind, pick(c.rng, parts[kind])) }, copies: 2})
	}
	return cards
}

func (c *control) killLedger(kind, process string) {
	c.outages.set(true)
	c.tally.fault(kind, process)
	c.restartLedger(process, c.commandOf(process))
	c.syncPeers()
	c.outages.set(false)
}

// starvePeer runs a peer for a while that answers, and gets no blocks.
func (c *control) starvePeer(process string) {
	c.outages.set(true)
	c.tally.fault("give peer no blocks", process)
	usual := c.commandOf(process)
	c.restartLedger(process, func() *exec.Cmd {
		cmd := usual()
		// Only an organisation's leader asks the orderers for blocks.
		cmd.Env = slices.Concat(cmd.Env, []string{"CORE_PEER_GOSSIP_ORGLEADER=false"})
		return cmd
	})
	sleep(c.ctx, between(c.rng, time.Second, 8*time.Second))
	c.restartLedger(process, usual)
	c.syncPeers()
	c.outages.set(false)
}

// restartLedger kills one of the ledger's processes, and starts another in its place.
func (c *control) restartLedger(process string, again func() *exec.Cmd) {
	c.Kill(process)
	c.briefly(c.rng)
	// As `decstore up` does: a peer that was killed while it filled this cache can never use it.
	harness.Check(c.T, os.RemoveAll(filepath.Join(c.Dir(), "ledger", process, "data", "externalbuilder")))
	for org, raw := range c.raw {
		harness.Eventually(c.T, func() error {
			harness.Check(c.T, c.procs.Start(process, again())) // again, if its port was not yet free
			if _, err := ledger.Ask(c.ctx, raw.Ledger.Query, record.Nodes, record.None{}); err != nil {
				return fmt.Errorf("%s after the restart of %s: %w", org, process, err)
			}
			return nil
		})
	}
}

// commandOf returns how to start one process again. `decstore up` would also start
// the nodes that are meant to be down.
func (r *run) commandOf(process string) func() *exec.Cmd {
	dir := fmt.Sprint("/proc/", r.PID(process))
	words := func(name string) []string {
		return strings.Split(strings.TrimSuffix(string(harness.Must(os.ReadFile(filepath.Join(dir, name)))(r.T)), "\x00"), "\x00")
	}
	args, env, cwd := words("cmdline"), words("environ"), harness.Must(os.Readlink(filepath.Join(dir, "cwd")))(r.T)
	return func() *exec.Cmd {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Env, cmd.Dir = env, cwd
		return cmd
	}
}

func (c *control) pauseLedger(kind, process string) {
	c.outages.set(true)
	c.tally.fault(kind, process)
	c.paused(process, func() {
		if c.briefly(c.rng); c.rng.IntN(20) == 0 {
			sleep(c.ctx, 3*time.Second) // long enough for transactions to be sent again
		}
	})
	c.syncPeers()
	c.outages.set(false)
}

// meddle counts a fault only if m has met a transaction.
func (c *control) meddle(kind string, m meddler, meanwhile func()) {
	var met atomic.Bool
	defer c.relay.during(func(method string, request any, forward func() (any, error)) (any, error) {
		if method == "Submit" {
			met.Store(true)
		}
		return m(method, request, forward)
	})()
	if c.soon(c.pace(time.Second), met.Load) {
		c.tally.fault(kind, "at the relay")
		meanwhile()
	}
}

func loseReplies(method string, _ any, forward func() (any, error)) (any, error) {
	reply, err := forward()
	if method == "Submit" || method == "CommitStatus" {
		return nil, errDropped
	}
	return reply, err
}

func (c *control) dropReplies() {
	c.meddle("drop commit replies", loseReplies, func() { c.briefly(c.rng) })
}

// closeClient ends clients that cannot have learnt what became of their transactions.
func (c *control) closeClient() {
	c.meddle("close clients awaiting a commit", loseReplies, func() {
		for _, client := range c.clients {
			if client.dir == c.relay.dir {
				client.close()
			}
		}
	})
}

func (c *control) dropTransactions() {
	c.meddle("drop transactions", func(method string, _ any, forward func() (any, error)) (any, error) {
		if method == "Submit" {
			return nil, errDropped
		}
		return forward()
	}, func() { c.briefly(c.rng) })
}

// delayTransactions accepts them at once and delivers them later, out of order.
func (c *control) delayTransactions() {
	delay := between(c.rng, 50*time.Millisecond, 600*time.Millisecond)
	c.meddle("delay transactions", func(method string, _ any, forward func() (any, error)) (any, error) {
		if method != "Submit" {
			return forward()
		}
		c.relay.late.Go(func() {
			sleep(c.ctx, delay)
			_, _ = forward() // the client asks for the outcome
		})
		return new(gateway.SubmitResponse), nil
	}, func() { c.briefly(c.rng) })
}

func (c *control) cutClients() {
	c.tally.fault("cut clients from ledger", "at the relay")
	c.severed(c.rng, c.relay.fronts...)
}

func (c *control) killGateway() {
	c.tally.fault("kill gateway", c.gateway)
	again := c.commandOf("gateway")
	c.Kill("gateway")
	harness.Eventually(c.T, func() error {
		harness.Check(c.T, c.procs.Start("gateway", again()))
		conn, err := net.Dial("tcp", c.gateway)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func (c *control) pauseGateway() {
	c.tally.fault("pause gateway", c.gateway)
	c.paused("gateway", func() { c.briefly(c.rng) })
}

// signalCLI strikes a command at some point of making a change.
func (c *control) signalCLI(kind string, signal syscall.Signal) {
	var process *os.Process
	wait := between(c.rng, 0, c.pace(60*time.Millisecond))
	if !c.soon(c.pace(time.Second), func() bool {
		process = c.cli.changing.Load()
		return process != nil && sleep(c.ctx, wait) && process.Signal(signal) == nil
	}) {
		return
	}
	if c.tally.fault(kind, process.Pid); signal == syscall.SIGSTOP {
		c.briefly(c.rng)
		_ = process.Signal(syscall.SIGCONT) // it may have timed out
	}
}
