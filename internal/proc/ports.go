package proc

import (
	"math/rand/v2"
	"net"
	"strconv"

	"github.com/decstore/decstore/internal/fault"
)

// Systems give outgoing connections ports from 32768 or higher, so nothing
// takes one of these by chance while its owner is down.
const (
	firstPort = 10000
	portCount = 32768 - firstPort
)

// FreePorts returns n different loopback ports that are free, for addresses
// that must survive a restart. For the next half minute or more, no other call
// in any process returns them, which leaves time to start listening.
func FreePorts(n int) ([]int, error) {
	var ports []int
	var err error
	for _, offset := range rand.Perm(portCount) {
		if len(ports) >= n {
			return ports, nil
		}
		if err = reserve("127.0.0.1:" + strconv.Itoa(firstPort+offset)); err == nil {
			ports = append(ports, firstPort+offset)
		}
	}
	return nil, fault.New(fault.Unavailable, "cannot find %d free ports on 127.0.0.1: %v", n, err)
}

// reserve leaves a closed connection lingering on a free address. That stops
// listenUnused, but not a server, which sets SO_REUSEADDR.
func reserve(address string) error {
	listener, err := listenUnused(address)
	if err != nil {
		return err
	}
	defer listener.Close()
	client, err := net.Dial("tcp", address)
	if err != nil {
		return err
	}
	defer client.Close()
	server, err := listener.Accept()
	if err != nil {
		return err
	}
	return server.Close() // the end that closes first is the one that lingers
}
