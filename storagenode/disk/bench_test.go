package disk

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
)

// BenchmarkPut writes to three disks at once, as the nodes of one machine do.
func BenchmarkPut(b *testing.B) {
	for _, c := range []struct {
		name                 string
		size, count, writers int // writers to each disk
	}{
		{"2MiB", 2 << 20, 1, 1},
		{"2MiB-8-writers", 2 << 20, 1, 8},
		{"30x32KiB", 32 << 10, 30, 1},
	} {
		b.Run(c.name, func(b *testing.B) {
			disks := []*Disk{openDir(b, b.TempDir(), 1<<40), openDir(b, b.TempDir(), 1<<40), openDir(b, b.TempDir(), 1<<40)}
			template := slices.Repeat([]Shard{sized(0, 1, c.size)}, c.count)
			b.SetBytes(int64(len(disks) * c.writers * c.count * c.size))
			for next := 0; b.Loop(); {
				var puts sync.WaitGroup
				for i := range len(disks) * c.writers {
					shards := slices.Clone(template)
					for j := range shards {
						shards[j].ID, next = idOf(next), next+1
					}
					puts.Go(func() {
						if err := disks[i%len(disks)].Put(shards); err != nil {
							b.Error(err)
						}
					})
				}
				puts.Wait()
			}
		})
	}
}

// BenchmarkOpen opens 100,000 shards, and reports the memory that they take.
func BenchmarkOpen(b *testing.B) {
	const count = 100_000
	dir := b.TempDir()
	d := openDir(b, dir, 1<<30)
	for shards := range slices.Chunk(series(count), 1000) {
		must(b, d.Put(shards))
	}
	must(b, d.Close())
	for _, name := range []string{"indexed", "scanned"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				indexes, _ := filepath.Glob(filepath.Join(dir, "*"+indexSuffix))
				for i := 0; name == "scanned" && i < len(indexes); i++ {
					must(b, os.Remove(indexes[i]))
				}
				must(b, openDir(b, dir, 1<<30).Close())
			}
			before := heapBytes()
			d := openDir(b, dir, 1<<30)
			b.ReportMetric((heapBytes()-before)/count, "B/shard")
			must(b, d.Close())
		})
	}
}

func heapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
