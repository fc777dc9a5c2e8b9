package upload_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/fakenet"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
)

const path = "/" + fakenet.Space + "/file"

// scenario runs a test in a bubble, on a network of so many nodes.
func scenario(t *testing.T, nodes int, test func(*testing.T, *fakenet.Network)) {
	synctest.Test(t, func(t *testing.T) { test(t, fakenet.New(nodes)) })
}

func put(t *testing.T, n *fakenet.Network, size int) error {
	_, err := n.Uploader(t, upload.NewMemory()).Put(t.Context(), path, bytes.NewReader(fakenet.Content(size)), upload.Options{})
	return err
}

func mustPut(t *testing.T, n *fakenet.Network, size int) {
	t.Helper()
	if err := put(t, n, size); err != nil {
		t.Fatal(err)
	}
	verify(t, n, path, size)
}

func verify(t *testing.T, n *fakenet.Network, path string, size int) {
	t.Helper()
	var got bytes.Buffer
	f, err := n.Downloader(t).Open(t.Context(), path, 0)
	if err == nil {
		err = f.WriteRange(t.Context(), &got, 0, math.MaxInt64)
	}
	if err != nil || !bytes.Equal(got.Bytes(), fakenet.Content(size)) {
		t.Fatalf("%d bytes read back as %d, or as others: %v", size, got.Len(), err)
	}
}

func TestEverySizeWithAnyExpectedLength(t *testing.T) {
	for _, edge := range []int{1, fakenet.StripeSize, fakenet.SegmentSize, 4 * fakenet.SegmentSize} {
		for size := edge - 1; size <= edge+1; size++ {
			scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
				expected := []int{0, size, fakenet.StripeSize}[size%3]
				content := iotest.DataErrReader(bytes.NewReader(fakenet.Content(size)))
				entry, err := n.Uploader(t, upload.NewMemory()).Put(t.Context(), path, content, upload.Options{Size: int64(expected)})
				if err != nil || entry.Size != int64(size) {
					t.Fatalf("%d bytes were stored as %+v, %v", size, entry, err)
				}
				verify(t, n, path, size)
			})
		}
	}
}

func TestAFailingNodeIsPassedOver(t *testing.T) {
	for name, f := range map[string]fakenet.Fault{
		"down":              {Refuse: fault.Unavailable},
		"paused":            {Hang: true},
		"broken":            {Refuse: fault.Internal},
		"alone in refusing": {Refuse: fault.Denied},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, 4, func(t *testing.T, n *fakenet.Network) {
				n.SetFault("node2", f)
				start := time.Now()
				mustPut(t, n, 2*fakenet.SegmentSize+10)
				if took := time.Since(start); took > 5*time.Second {
					t.Errorf("the put waited %s for the node", took)
				}
			})
		})
	}
}

func TestANodeThatRestartsIsWaitedFor(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		n.SetFault("node2", fakenet.Fault{Refuse: fault.Unavailable})
		time.AfterFunc(3*time.Second, func() { n.SetFault("node2", fakenet.Fault{}) })
		mustPut(t, n, fakenet.SegmentSize)
	})
}

func TestARefusalByEveryNodeIsFinal(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		for _, node := range []string{"node1", "node2", "node3"} {
			n.SetFault(node, fakenet.Fault{Refuse: fault.Denied})
		}
		if err := put(t, n, 10); !fault.Is(err, fault.Denied) || n.Traffic("node1").Stores != 1 {
			t.Errorf("got %v after %+v", err, n.Traffic("node1"))
		}
	})
}

func TestSegmentsAreResentWhenTheirGenerationCloses(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		fences := 2
		ledgertest.Handle(n.Fake, record.Put, func(request record.PutBatch) ([]record.Written, error) {
			if fences > 0 {
				fences--
				n.Fence()
			}
			return n.Put(request)
		})
		mustPut(t, n, 2*fakenet.SegmentSize)
		if stores := n.Traffic("node1").Stores; stores != 3*2 || n.Losses.Load() != 2 {
			t.Errorf("two segments and two fences took %d stores, and count as %d losses", stores, n.Losses.Load())
		}
	})
}

func TestResendingEnds(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		ledgertest.Handle(n.Fake, record.Put, func(request record.PutBatch) ([]record.Written, error) {
			n.Fence()
			return n.Put(request)
		})
		if err := put(t, n, 10); !fault.Is(err, fault.Unavailable) || !strings.Contains(err.Error(), "generation") {
			t.Errorf("got %v", err)
		}
	})
}

func TestANodeWhoseSignatureIsWrongIsPassedOver(t *testing.T) {
	scenario(t, 4, func(t *testing.T, n *fakenet.Network) {
		ledgertest.Handle(n.Fake, record.Put, func(request record.PutBatch) ([]record.Written, error) {
			if string(request.Bundles[0].Signatures[0]) == "node1" {
				return []record.Written{{Resend: []int{0}, Blame: "node1", Error: fault.Encode(fault.New(fault.Stale, "bad signature"))}}, nil
			}
			return n.Put(request)
		})
		mustPut(t, n, 10)
		if stores := n.Traffic("node1").Stores; stores != 1 {
			t.Errorf("the node was asked %d times", stores)
		}
	})
}

func TestAFailedPutIsAbortedAndGivesItsMemoryBack(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		memory := upload.MemoryOf(fewSegments)
		for _, size := range []int{0, 10, 6 * fakenet.SegmentSize} {
			cutShort := io.MultiReader(bytes.NewReader(fakenet.Content(size)), pause{}, iotest.ErrReader(io.ErrUnexpectedEOF))
			_, err := n.Uploader(t, memory).Put(t.Context(), path, cutShort, upload.Options{})
			if !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("content cut short after %d bytes gives %v", size, err)
			}
		}
		if _, err := n.Downloader(t).Open(t.Context(), path, 0); !fault.Is(err, fault.NotFound) {
			t.Errorf("opening a failed put gives %v", err)
		}
		if n.Calls(record.AbortUpload) != 1 || n.Unfinished() != 0 || !memory.Unused(fewSegments) {
			t.Errorf("%d aborts left %d uploads; the memory is free: %t", n.Calls(record.AbortUpload), n.Unfinished(), memory.Unused(fewSegments))
		}
	})
}

// pause is empty content that takes a while.
type pause struct{}

func (pause) Read([]byte) (int, error) {
	time.Sleep(5 * time.Second)
	return 0, io.EOF
}

func TestCancellingDoesNotHideAnUnknownOutcome(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		ledgertest.Handle(n.Fake, record.Put, func(record.PutBatch) ([]record.Written, error) {
			cancel()
			time.Sleep(time.Second)
			return nil, fault.New(fault.Unavailable, "%w", ledger.ErrUnknownOutcome)
		})
		_, err := n.Uploader(t, upload.NewMemory()).Put(ctx, path, strings.NewReader("x"), upload.Options{})
		if !errors.Is(err, ledger.ErrUnknownOutcome) {
			t.Errorf("got %v", err)
		}
	})
}

func TestClientsThatShareAMemoryWaitForEachOther(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		// Each put needs more than the whole budget, so it must record as it goes.
		const size = 3 * fakenet.SegmentSize
		memory := upload.MemoryOf(2 * fakenet.SegmentSize)
		start := time.Now()
		var puts errgroup.Group
		for i := range 2 {
			uploader := n.Uploader(t, memory)
			puts.Go(func() error {
				_, err := uploader.Put(t.Context(), fmt.Sprint(path, i), bytes.NewReader(fakenet.Content(size)), upload.Options{})
				return err
			})
		}
		if err := puts.Wait(); err != nil {
			t.Fatal(err)
		}
		if n.Calls(record.Put) != 6 || time.Since(start) >= time.Second {
			t.Errorf("six segments, one at a time, took %d transactions and %s", n.Calls(record.Put), time.Since(start))
		}
		verify(t, n, path+"0", size)
		verify(t, n, path+"1", size)
	})
}
