//go:build unix

package keeping

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/decstore/decstore/gateway"
	h "github.com/decstore/decstore/test/harness"
)

func parallelPutsShareAQuota(s *scene) {
	const (
		writers = 50
		size    = 4 << 10
		quota   = 75 * size
	)
	ctx := s.Context()
	s.create("quota", gateway.Keeping{Quota: quota, KeepDeleted: hour})
	s.ok(nil)
	clients := []*gateway.Client{s.manager, s.writer, s.net.Fresh(manager), s.net.Fresh(writer), s.net.Fresh(manager)}

	var stored atomic.Int64
	var reached, refused atomic.Pointer[time.Time]
	var running sync.WaitGroup
	for i := range writers {
		running.Go(func() {
			for n := 0; ; n++ {
				_, err := clients[i%len(clients)].Put(ctx, s.at(fmt.Sprintf("%d/%d", i, n)), bytes.NewReader(make([]byte, size)), gateway.PutOptions{})
				if err != nil {
					refused.CompareAndSwap(nil, new(time.Now()))
					if !errors.Is(err, gateway.ErrFull) || !strings.Contains(err.Error(), `the space "quota" has reached its quota of 300 KiB`) {
						s.Errorf("a put was refused with %v", err)
					}
					return
				}
				if stored.Add(size) == quota {
					reached.Store(new(time.Now()))
				}
				if n == 100 {
					s.Error("the quota refuses nothing")
					return
				}
			}
		})
	}
	running.Wait()
	s.ok(nil)
	if used := s.used(); used != stored.Load() || used < quota {
		s.Fatalf("the space uses %d bytes of %d, and the puts stored %d", used, quota, stored.Load())
	}
	s.Logf("%d writers passed the quota by %d files, in %s", writers, (stored.Load()-quota)/size, refused.Load().Sub(*reached.Load()))

	s.Log("a removal works in a full space, the trash counts, and a purge makes room at once")
	s.remove("")
	_, err := s.manager.Put(ctx, s.at("more"), strings.NewReader("x"), gateway.PutOptions{})
	h.Refused(s, "a put beside a full trash", err, gateway.ErrFull)
	purged, err := s.manager.Purge(ctx, s.at(""), gateway.PurgeOptions{Recursive: true})
	s.ok(err)
	if int64(purged)*size != stored.Load() {
		s.Errorf("%d files were purged", purged)
	}
	s.put("more", "x")
	if used := s.used(); used != 1 {
		s.Errorf("the space uses %d bytes", used)
	}
}
