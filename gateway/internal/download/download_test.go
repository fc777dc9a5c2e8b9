package download_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/gateway/internal/fakenet"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/fault"
)

const (
	path  = "/" + fakenet.Space + "/file"
	short = 1000
	long  = 2*fakenet.SegmentSize + fakenet.StripeSize + 7
)

// stored is a file on the nodes node1 to node3, of which the last has the parity.
type stored struct {
	*fakenet.Network
	file    *download.File
	content []byte
}

func withFile(t *testing.T, size int, test func(*testing.T, stored)) {
	synctest.Test(t, func(t *testing.T) {
		s := stored{Network: fakenet.New(3), content: fakenet.Content(size)}
		_, err := s.Uploader(t, upload.NewMemory()).Put(t.Context(), path, bytes.NewReader(s.content), upload.Options{})
		if err == nil {
			s.file, err = s.Downloader(t).Open(t.Context(), path, 0)
		}
		if err != nil {
			t.Fatal(err)
		}
		test(t, s)
	})
}

// read reads the whole file, and checks that what arrives is a correct prefix, or all of it.
func (s stored) read(t *testing.T) error {
	t.Helper()
	var got bytes.Buffer
	err := s.file.WriteRange(t.Context(), &got, 0, math.MaxInt64)
	cutShort := got.Len() < len(s.content)
	if !bytes.HasPrefix(s.content, got.Bytes()) || cutShort != (err != nil) {
		t.Errorf("read %d bytes of %d, or wrong ones, with %v", got.Len(), len(s.content), err)
	}
	return err
}

func TestRanges(t *testing.T) {
	withFile(t, long, func(t *testing.T, s stored) {
		edges := []int{0, 1, fakenet.StripeSize - 1, fakenet.StripeSize, fakenet.SegmentSize - 1, fakenet.SegmentSize, fakenet.SegmentSize + 1, long - 1, long, long + 5}
		for i, from := range edges[:len(edges)-1] {
			for _, to := range edges[i:] {
				var got bytes.Buffer
				err := s.file.WriteRange(t.Context(), &got, int64(from), int64(to-from))
				if err != nil || !bytes.Equal(got.Bytes(), s.content[from:min(to, long)]) {
					t.Errorf("bytes %d to %d are wrong: %v", from, to, err)
				}
			}
		}
		if err := s.file.WriteRange(t.Context(), io.Discard, long+1, 1); !fault.Is(err, fault.Invalid) {
			t.Errorf("a range past the end gives %v", err)
		}
	})
}

func TestAnyOneNodeMayFail(t *testing.T) {
	for name, f := range map[string]fakenet.Fault{
		"down":          {Refuse: fault.Unavailable},
		"wiped":         {Refuse: fault.NotFound},
		"paused":        {Hang: true},
		"corrupt":       {Corrupt: true},
		"stalls midway": {StallAfter: fakenet.StripeSize},
	} {
		for _, size := range []int{short, long} {
			for _, node := range []string{"node1", "node2", "node3"} {
				withFile(t, size, func(t *testing.T, s stored) {
					s.SetFault(node, f)
					start := time.Now()
					if err := s.read(t); err != nil || time.Since(start) > 2*time.Second {
						t.Errorf("%d bytes with %s %s: %v after %s", size, node, name, err, time.Since(start))
					}
				})
			}
		}
	}
}

func TestANodeIsToldOfWrongBytes(t *testing.T) {
	withFile(t, short, func(t *testing.T, s stored) {
		s.SetFault("node1", fakenet.Fault{Corrupt: true})
		if err := s.read(t); err != nil || s.Traffic("node1").Suspicions != 1 || s.Traffic("node2").Suspicions != 0 {
			t.Errorf("%v, with %+v and %+v", err, s.Traffic("node1"), s.Traffic("node2"))
		}
	})
}

func TestASilentNodeIsWaitedForOnlyOnce(t *testing.T) {
	withFile(t, long, func(t *testing.T, s stored) {
		s.SetFault("node1", fakenet.Fault{Hang: true})
		_ = s.read(t)
		start := time.Now()
		if err := s.read(t); err != nil || time.Since(start) > 0 {
			t.Errorf("the second read gives %v after %s", err, time.Since(start))
		}
	})
}

func TestTooFewShardsNameTheNodes(t *testing.T) {
	for want, f := range map[fault.Kind]fakenet.Fault{fault.Damaged: {Corrupt: true}, fault.Unavailable: {Hang: true}} {
		withFile(t, long, func(t *testing.T, s stored) {
			s.SetFault("node1", f)
			s.SetFault("node3", f)
			err := s.read(t)
			if !errors.Is(err, download.ErrTooFewShards) || !fault.Is(err, want) {
				t.Fatalf("got %v, want %s", err, want)
			}
			if text := err.Error(); !strings.Contains(text, "node1") || strings.Contains(text, "node2") || !strings.Contains(text, "node3") {
				t.Errorf("the error blames other nodes: %v", err)
			}
		})
	}
}

func TestAReadFollowsDisksThatHaveMoved(t *testing.T) {
	withFile(t, long, func(t *testing.T, s stored) {
		s.MoveDisks("node1", "node4")
		s.MoveDisks("node2", "node5")
		if err := s.read(t); err != nil {
			t.Error(err)
		}
	})
}

func TestAProofThatNodesRefuseIsMadeAfresh(t *testing.T) {
	withFile(t, short, func(t *testing.T, s stored) {
		s.SetFault("node1", fakenet.Fault{Refuse: fault.Denied, UntilFreshView: true})
		s.SetFault("node2", fakenet.Fault{Refuse: fault.Denied, UntilFreshView: true})
		if err := s.read(t); err != nil {
			t.Error(err)
		}
	})
}

func TestReader(t *testing.T) {
	// The standard test reads a few bytes at a time, so only a short file takes all of it.
	withFile(t, 100, func(t *testing.T, s stored) {
		r := s.file.NewReader(t.Context())
		defer r.Close()
		if err := iotest.TestReader(r, s.content); err != nil {
			t.Error(err)
		}
	})
	withFile(t, long, func(t *testing.T, s stored) {
		r := s.file.NewReader(t.Context())
		defer r.Close()
		for _, offset := range []int64{fakenet.SegmentSize - 3, 0, long - 10} {
			streamed, direct := make([]byte, 10), make([]byte, 10)
			_, seekErr := r.Seek(offset, io.SeekStart)
			_, readErr := io.ReadFull(r, streamed)
			_, readAtErr := r.ReadAt(direct, offset)
			want := s.content[offset:][:10]
			if err := errors.Join(seekErr, readErr, readAtErr); err != nil || !bytes.Equal(streamed, want) || !bytes.Equal(direct, want) {
				t.Errorf("at %d: %x and %x, want %x; %v", offset, streamed, direct, want, err)
			}
		}
	})
}

func TestReaderGoesOnAfterAnError(t *testing.T) {
	withFile(t, long, func(t *testing.T, s stored) {
		r := s.file.NewReader(t.Context())
		defer r.Close()
		s.SetFault("node1", fakenet.Fault{Corrupt: true})
		s.SetFault("node2", fakenet.Fault{Corrupt: true})
		first, err := io.ReadAll(r)
		if !fault.Is(err, fault.Damaged) {
			t.Fatalf("got %v", err)
		}
		s.SetFault("node1", fakenet.Fault{})
		rest, err := io.ReadAll(r)
		if err != nil || !bytes.Equal(append(first, rest...), s.content) {
			t.Errorf("read %d and %d bytes of %d, or wrong ones: %v", len(first), len(rest), long, err)
		}
	})
}
