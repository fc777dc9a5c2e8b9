//go:build unix

package proc

import (
	"context"
	"errors"
	"net"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// startLocked starts cmd in a new session, as the only holder of a lock on path.
func startLocked(cmd *exec.Cmd, path string) error {
	lock, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return err
	}
	cmd.ExtraFiles = append(cmd.ExtraFiles, lock)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	return cmd.Start()
}

// locked reports whether a process holds the lock that startLocked gave it.
func locked(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	if err := unix.Flock(int(f.Fd()), unix.LOCK_SH|unix.LOCK_NB); err != nil {
		return errors.Is(err, unix.EWOULDBLOCK)
	}
	_ = unix.Flock(int(f.Fd()), unix.LOCK_UN) // closing is not enough while a fork shares f
	return false
}

// terminate signals the whole process group, because children inherit the lock.
// It wakes a suspended process, which could not otherwise act on the request.
func terminate(pid int) error {
	return errors.Join(unix.Kill(-pid, unix.SIGTERM), unix.Kill(-pid, unix.SIGCONT))
}

func kill(pid int) error { return unix.Kill(-pid, unix.SIGKILL) }

// listenUnused listens on an address only if not even a closed connection uses it.
func listenUnused(address string) (net.Listener, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error { return setReuse(raw, 0) }}
	listener, err := config.Listen(context.Background(), "tcp", address)
	if err != nil {
		return nil, err
	}
	// Linux lets a server share the address only with sockets that allow it too.
	raw, err := listener.(*net.TCPListener).SyscallConn()
	if err == nil {
		err = setReuse(raw, 1)
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

func setReuse(raw syscall.RawConn, on int) error {
	var setErr error
	err := raw.Control(func(fd uintptr) { setErr = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, on) })
	return errors.Join(err, setErr)
}
