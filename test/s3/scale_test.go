//go:build unix

package s3

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"golang.org/x/sync/errgroup"

	gatewayS3 "github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// memoryCap is the resident memory that docs/s3.md promises.
const memoryCap = 320 << 20

func needLong(t testing.TB, why string) {
	long.Only(t, why)
	if _, err := os.Stat("/proc/self/status"); err != nil {
		t.Skip("peak memory is read from /proc")
	}
}

// peakOf returns the most memory that a process has had resident, or 0 if it has ended.
func peakOf(pid int) int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	found := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if found == nil {
		return 0
	}
	kib, _ := strconv.Atoi(string(found[1]))
	return kib << 10
}

func checkPeak(t testing.TB, name string, peak int) {
	t.Helper()
	t.Logf("%s: %d MiB at most", name, peak>>20)
	if peak == 0 || peak > memoryCap {
		t.Errorf("the peak of %s is not within %d MiB", name, memoryCap>>20)
	}
}

const (
	largeSize  = 5 << 30
	largePart  = 8 << 20
	largeParts = largeSize / largePart
)

func largeContent(part int) []byte {
	content := make([]byte, largePart)
	_, _ = rand.NewChaCha8([32]byte{byte(part), byte(part >> 8)}).Read(content)
	return content
}

// largeObject makes each part only when it is read.
type largeObject struct {
	next int
	part bytes.Reader
}

func (o *largeObject) Read(p []byte) (int, error) {
	if o.part.Len() == 0 && o.next < largeParts {
		o.part.Reset(largeContent(o.next))
		o.next++
	}
	return o.part.Read(p)
}

// sendLarge sends, ten at a time, the parts that have no ETag yet. It calls after with how many it has sent.
func (m pending) sendLarge(parts []types.CompletedPart, after func(sent int64)) error {
	group, ctx := errgroup.WithContext(m.ctx)
	group.SetLimit(10)
	m.ctx = ctx
	var sent atomic.Int64
	for i := range parts {
		if parts[i].ETag != nil || ctx.Err() != nil {
			continue
		}
		group.Go(func() (err error) {
			if parts[i], err = m.tryPart(int32(i+1), largeContent(i), ""); err == nil {
				after(sent.Add(1))
			}
			return err
		})
	}
	return group.Wait()
}

func TestALargeUploadSurvivesItsGateway(t *testing.T) {
	needLong(t, "it stores 5 GiB")
	n := harness.Start(t, network.Options{Nodes: 3, DiskSize: 256 << 20})
	u := endpoint{Net: n, url: n.S3URL(), transport: &http.Transport{}}.newBucket(t)
	m := u.begin(s3.CreateMultipartUploadInput{Key: new("large"), ChecksumAlgorithm: "CRC32"})
	parts := make([]types.CompletedPart, largeParts)
	err := m.sendLarge(parts, func(sent int64) {
		if sent == largeParts/2 {
			checkPeak(t, "the first gateway", peakOf(n.PID("gateway")))
			n.Kill("gateway")
		}
	})
	if err == nil {
		t.Fatal("the upload did not notice that its gateway was killed")
	}
	n.Resume()
	t.Logf("the new gateway lists %d parts", len(m.sent()))
	harness.Check(t, m.sendLarge(parts, func(int64) {}))
	start := time.Now()
	harness.Must(m.complete(parts...))(t)
	t.Logf("completing takes %s", time.Since(start))

	for _, part := range []int{1, 127, 128, largeParts / 2, largeParts - 1} { // 128 starts the second page of segments
		const around = 3 << 20
		got := harness.Must(u.read(s3.GetObjectInput{Key: m.object, Range: new(fmt.Sprintf("bytes=%d-%d", part*largePart-around, part*largePart+around-1))}))(t)
		same(t, fmt.Sprint("whether the bytes around part ", part, " are right"), got == string(largeContent(part - 1)[largePart-around:])+string(largeContent(part)[:around]), true)
	}
	// One command checks what the gateway sends against the receipt, and this test against what was sent.
	body := harness.Must(u.GetObject(u.ctx, &s3.GetObjectInput{Bucket: u.bucket, Key: m.object}))(t).Body
	defer body.Close()
	verifyStream(t, n, u.path("large"), io.TeeReader(body, comparer{new(largeObject)}))
	n.Fsck()
	for _, name := range n.Running() {
		if !strings.HasPrefix(name, "peer") && !strings.HasPrefix(name, "orderer") {
			checkPeak(t, name, peakOf(n.PID(name)))
		}
	}

	// An attempt whose first transaction was on its way at the kill stays for a day, or until its bucket goes.
	t.Logf("attempts that were cut off hold %d bytes", u.used()-largeSize)
	harness.Must(u.remove(*m.object, nil))(t)
	harness.Must(u.DeleteBucket(u.ctx, &s3.DeleteBucketInput{Bucket: u.bucket}))(t)
	same(t, "the shards that the ledger still names", harness.Must(n.As(owner).Scrub(u.ctx))(t).Shards, 0)
}

// comparer fails a write of other bytes than its reader gives next.
type comparer struct{ want io.Reader }

func (c comparer) Write(got []byte) (int, error) {
	want := make([]byte, len(got))
	if _, err := io.ReadFull(c.want, want); err != nil || !bytes.Equal(got, want) {
		return 0, errors.New("the object has other bytes than were sent")
	}
	return len(got), nil
}

// verifyStream has a member of another organisation run `decstore verify`.
func verifyStream(t *testing.T, n *harness.Net, path string, document io.Reader) {
	receipt := filepath.Join(t.TempDir(), "receipt")
	harness.Check(t, os.WriteFile(receipt, []byte(n.Run("receipt", path)), 0o600))
	cmd := exec.CommandContext(t.Context(), harness.Program(t), "--dir", n.Dir(), "--as", "user1@org3", "verify", "/dev/stdin", receipt)
	var output bytes.Buffer
	cmd.Stdout = &output
	cmd.Stderr = &output
	input := harness.Must(cmd.StdinPipe())(t)
	harness.Check(t, cmd.Start())
	_, err := io.Copy(input, document)
	checkPeak(t, "verify", peakOf(cmd.Process.Pid))
	if err := errors.Join(err, input.Close(), cmd.Wait()); err != nil {
		t.Errorf("%v: %s", err, &output)
	}
}

// BenchmarkListing lists one folder in pages of 1,000 as it grows, and at last past the limit.
func BenchmarkListing(b *testing.B) {
	n := harness.Start(b, network.Options{Nodes: 3})
	secret, key, err := gatewayS3.Keys(n.Dir()).Create(owner, "")
	harness.Check(b, err)
	client := harness.Must(minio.New(strings.TrimPrefix(n.S3URL(), "http://"), &minio.Options{Creds: credentials.NewStaticV4(key.AccessKey, secret, ""), Region: region}))(b)
	list := func() (count int, err error) {
		previous := ""
		for object := range client.ListObjectsIter(b.Context(), "user1-org1", minio.ListObjectsOptions{Prefix: "folder/", MaxKeys: 1000}) {
			if object.Err != nil || object.Key <= previous {
				return count, cmp.Or(object.Err, fmt.Errorf("%s follows %s", object.Key, previous))
			}
			previous = object.Key
			count++
		}
		return count, nil
	}
	const limit = 1_000_000
	stored := 0
	for _, size := range []int{10_000, 100_000, limit, 1_160_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			if size >= limit {
				needLong(b, "it stores a million files")
			}
			fill(b, n.As(owner), stored, size, func(i int) string { return fmt.Sprintf("/user1-org1/folder/document-%07d.pdf", i) })
			stored = size
			before := processorTime(n)
			for b.Loop() {
				count, err := list()
				refusedAtOnce := count == 0 && minio.ToErrorResponse(err).Code == "InvalidRequest"
				if (size > limit && !refusedAtOnce) || (size <= limit && count != size) {
					b.Fatalf("%d keys were listed: %v", count, err)
				}
			}
			b.ReportMetric((processorTime(n)-before).Seconds()/float64(b.N), "cpu-s/op")
			b.ReportMetric(float64(peakOf(n.PID("gateway"))>>20), "gateway-MiB")
			if harness.Ledger() == network.Embedded {
				b.ReportMetric(float64(peakOf(n.PID("ledger"))>>20), "ledger-MiB")
			}
		})
	}
}

// processorTime adds up what this process and the network's have used. Other work on the
// machine changes that far less than it does the time on the clock.
func processorTime(n *harness.Net) (total time.Duration) {
	const tick = 10 * time.Millisecond
	pids := []int{os.Getpid()}
	for _, name := range n.Running() {
		pids = append(pids, n.PID(name))
	}
	for _, pid := range pids {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		if fields := strings.Fields(string(stat)); len(fields) > 14 {
			user, _ := strconv.Atoi(fields[13])
			system, _ := strconv.Atoi(fields[14])
			total += time.Duration(user+system) * tick
		}
	}
	return total
}
