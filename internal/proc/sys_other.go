//go:build !unix

package proc

import (
	"errors"
	"net"
	"os/exec"
)

var errUnsupported = errors.New("a local network runs on Linux and macOS only; on Windows, use WSL")

func startLocked(*exec.Cmd, string) error { return errUnsupported }
func locked(string) bool                  { return false }
func terminate(int) error                 { return errUnsupported }
func kill(int) error                      { return errUnsupported }

func listenUnused(address string) (net.Listener, error) { return net.Listen("tcp", address) }
