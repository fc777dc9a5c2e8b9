//go:build unix

package rest

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"sync"
	"testing"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// memoryCap is the resident memory that docs/api.md promises.
const memoryCap = 320 << 20

// BenchmarkFiftyUploads sends fifty streams of unknown length at once, together
// several times the cap, and fails if the gateway's peak memory is over it.
func BenchmarkFiftyUploads(b *testing.B) {
	const uploads, size = 50, 24 << 20
	n := harness.Start(b, network.Options{DiskSize: 256 << 20})
	c := as(b, n, "user1@org1")
	b.SetBytes(uploads * size)
	for b.Loop() {
		var senders sync.WaitGroup
		for i := range uploads {
			senders.Go(func() {
				status := c.send(fmt.Sprint("PUT /v1/files/user1-org1/stream-", i), io.LimitReader(rand.NewChaCha8([32]byte{byte(i)}), size))
				if status != http.StatusCreated && status != http.StatusOK {
					b.Errorf("upload %d: status %d", i, status)
				}
			})
		}
		senders.Wait()
	}
	checkPeakMemory(b, n)
}

// checkPeakMemory reports the most that the gateway has had resident, and fails if that is over the cap.
func checkPeakMemory(b *testing.B, n *harness.Net) {
	report := fmt.Sprintf("/proc/%d/status", n.PID("gateway"))
	if _, err := os.Stat(report); err != nil {
		b.Skip("peak memory is read from /proc")
	}
	kib := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(harness.Must(os.ReadFile(report))(b))[1]
	peak := harness.Must(strconv.Atoi(string(kib)))(b) << 10
	if b.ReportMetric(float64(peak)/(1<<20), "peak-MiB"); peak > memoryCap {
		b.Errorf("the peak is %d MiB, over the cap of %d", peak>>20, memoryCap>>20)
	}
}
