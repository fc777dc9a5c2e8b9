package fabric

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

const releasesURL = "https://github.com/hyperledger/fabric/releases"

// Check reports whether the Fabric programs that Start runs can be found: in
// the folder FABRIC_BIN if that is set, and otherwise on PATH.
func Check() error {
	_, err := findPrograms()
	return err
}

// programs maps the name of each of Fabric's programs to its absolute path.
type programs map[string]string

func findPrograms() (programs, error) {
	dir, where := os.Getenv("FABRIC_BIN"), "on PATH"
	if dir != "" {
		var err error
		if dir, err = filepath.Abs(dir); err != nil {
			return nil, err
		}
		where = "in FABRIC_BIN (" + dir + ")"
	}
	found := programs{}
	var missing []string
	for _, name := range []string{"peer", "orderer", "configtxgen"} {
		path, err := exec.LookPath(filepath.Join(dir, name))
		if err != nil {
			missing = append(missing, name)
		}
		found[name] = path
	}
	if len(missing) > 0 {
		return nil, fault.New(fault.NotFound, "cannot find Hyperledger Fabric's %s %s; download Fabric 3.1 from %s and set FABRIC_BIN to its bin folder",
			strings.Join(missing, ", "), where, releasesURL)
	}
	return found, nil
}

// logSpec keeps warnings, except from the parts that write one for every
// transaction, or several a second for as long as another process is down.
const logSpec = "warning:gossip,grpc,peer.blocksprovider,deliveryClient,orderer.common.broadcast=error"

// command prepares a program to run with the configuration in dir. It leaves out
// the variables that would override that, such as those of a sourced peer-env file.
func (p programs) command(ctx context.Context, dir, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, p[name], args...)
	cmd.Dir = dir
	inherited := slices.DeleteFunc(cmd.Environ(), func(v string) bool {
		prefix, _, _ := strings.Cut(v, "_")
		return prefix == "CORE" || prefix == "ORDERER" || prefix == "CONFIGTX"
	})
	cmd.Env = slices.Concat([]string{
		"FABRIC_LOGGING_SPEC=" + logSpec,
		"FABRIC_LOGGING_FORMAT=%{time:2006-01-02T15:04:05.000Z07:00} %{level} [%{module}] %{message}",
	}, inherited, []string{"FABRIC_CFG_PATH=."}) // Fabric would expand a $ in the full path
	return cmd
}
