//go:build linux

package torture

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
)

// cli drives the command line, with a process for each operation.
type cli struct {
	program, dir, member, scratch string
	// changing is the process that is making a change now, if any.
	changing atomic.Pointer[os.Process]
}

func (*cli) name() string { return "the CLI" }

func (c *cli) run(ctx context.Context, stdin []byte, args ...string) (info gateway.Info, err error) {
	cmd := exec.CommandContext(ctx, c.program, append(args, "--json", "--dir", c.dir, "--as", c.member)...)
	var stdout, stderr bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(stdin), &stdout, &stderr
	if err := cmd.Start(); err != nil {
		return info, err
	}
	if args[0] != "get" {
		c.changing.Store(cmd.Process)
		defer c.changing.Store(nil)
	}
	if _ = cmd.Wait(); cmd.ProcessState.Success() {
		return info, json.Unmarshal(stdout.Bytes(), &info)
	}
	return info, exitError(cmd.ProcessState.ExitCode(), strings.TrimSpace(stderr.String()))
}

// exitError reads a failure as a user would: by its code, and by its words where several kinds share one.
func exitError(code int, message string) error {
	kind := fault.Internal
	switch {
	case code < 0, strings.Contains(message, gateway.ErrUnknownOutcome.Error()):
		return fmt.Errorf("%w: %s", gateway.ErrUnknownOutcome, message)
	case code == 3:
		kind = fault.NotFound
	case code == 5:
		kind = fault.Unavailable
	case strings.Contains(message, "is full"):
		kind = fault.Full
	case strings.Contains(message, "exists"):
		kind = fault.Conflict
	}
	return fault.New(kind, "exit code %d: %s", code, message)
}

func (c *cli) put(ctx context.Context, path string, size int, _ gateway.PutOptions) (int, error) {
	info, err := c.run(ctx, content(size), "put", "-", path)
	return info.Version, err
}

func (c *cli) get(ctx context.Context, path string, version int, rng *rand.Rand) (fetched, error) {
	local := filepath.Join(c.scratch, "fetched")
	defer os.Remove(local)
	args, tail := []string{"get", path, local}, tailLength(rng)
	if version > 0 {
		args = append(args, "--version", strconv.Itoa(version))
	}
	if tail > 0 {
		args = append(args, fmt.Sprintf("--range=-%d", tail))
	}
	info, err := c.run(ctx, nil, args...)
	if err != nil {
		return fetched{}, err
	}
	got := tailOf(int(info.Size), info.Version, tail)
	got.data, err = os.ReadFile(local)
	return got, err
}

// tailLength chooses a range that suits a file of any size: so many of its last bytes, or 0 for all.
func tailLength(rng *rand.Rand) int {
	if rng == nil {
		return 0
	}
	return 1 + rng.IntN(1<<rng.IntN(20))
}

func tailOf(size, version, tail int) fetched {
	if tail == 0 || tail > size {
		tail = size
	}
	return fetched{size: size, version: version, offset: size - tail, length: tail}
}

func (c *cli) remove(ctx context.Context, path, _ string) error {
	_, err := c.run(ctx, nil, "rm", path)
	return err
}

func (c *cli) rename(ctx context.Context, from, to string) error {
	_, err := c.run(ctx, nil, "mv", from, to)
	return err
}
