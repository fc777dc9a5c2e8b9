package disk

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

const stride = 1000 + Overhead // of the records of a series

// indexedDisk returns a resting disk with five shards in one indexed file.
func indexedDisk(t *testing.T) (d *Disk, dir, data, index string) {
	dir = t.TempDir()
	d = openDir(t, dir, 1<<30)
	must(t, d.Put(series(5)))
	wantClean(t, d)
	d.Rest()
	d.Rest()
	return d, dir, onlyFile(t, dir, dataSuffix), onlyFile(t, dir, indexSuffix)
}

var damages = []struct {
	name   string
	do     func(t *testing.T, data, index string)
	report string
	left   int // shards
}{
	{"flipped index", func(t *testing.T, _, index string) { flip(t, index, 100) }, "index", 5},
	{"empty index", func(t *testing.T, _, index string) { must(t, os.Truncate(index, 0)) }, "index", 5},
	{"deleted index", func(t *testing.T, _, index string) { must(t, os.Remove(index)) }, "index", 5},
	{"flipped header", func(t *testing.T, data, _ string) { flip(t, data, 2*stride+30) }, "header", 5},
	{"truncated data", func(t *testing.T, data, _ string) { must(t, os.Truncate(data, 3*stride+500)) }, "truncated", 3},
	{"deleted data", func(t *testing.T, data, _ string) { must(t, os.Remove(data)) }, "missing", 0},
}

func wantClean(t *testing.T, d *Disk) {
	t.Helper()
	if lines := d.Check(); len(lines) > 0 {
		t.Fatal(lines)
	}
}

func TestCheckFindsAndMendRepairs(t *testing.T) {
	for _, damage := range damages {
		t.Run(damage.name, func(t *testing.T) {
			d, dir, data, index := indexedDisk(t)
			damage.do(t, data, index)
			for range 2 {
				if lines := d.Check(); len(lines) != 1 || !strings.Contains(lines[0], damage.report) {
					t.Fatalf("got %q, want a line about %q", lines, damage.report)
				}
			}
			if damage.left < 5 {
				wantKind(t, d.ReadAt(idOf(damage.left), make([]byte, 1000), 0), fault.Damaged)
			}
			must(t, d.Mend())
			wantClean(t, d)
			wantExactly(t, d, series(damage.left)...)
			wantExactly(t, openDir(t, dir, 1<<30), series(damage.left)...)
		})
	}
}

func TestOpenKeepsWhatIsIntact(t *testing.T) {
	for _, damage := range damages {
		t.Run(damage.name, func(t *testing.T) {
			d, dir, data, index := indexedDisk(t)
			must(t, d.Close())
			damage.do(t, data, index)
			d = openDir(t, dir, 1<<30)
			wantExactly(t, d, series(damage.left)...)
			if damage.report != "header" { // which Open does not read
				wantClean(t, d)
			}
			must(t, d.Close())

			// What is stored next must not hide behind a record that was cut short.
			must(t, openDir(t, dir, 1<<30).Put(series(7)))
			_ = os.Remove(index)
			wantExactly(t, openDir(t, dir, 1<<30), series(7)...)
		})
	}
}

func TestPutAndCompactGoOnAfterDamage(t *testing.T) {
	for _, damage := range damages {
		t.Run(damage.name, func(t *testing.T) {
			d, dir, data, index := indexedDisk(t)
			wantExactly(t, d, series(5)...) // opens the file
			damage.do(t, data, index)
			s := series(7)
			must(t, d.Put(s[4:]))
			drop(t, d, s[0])
			must(t, d.Compact(true))
			wantClean(t, d)
			if damage.report == "truncated" {
				s = slices.Delete(s, 3, 4)
			}
			wantExactly(t, openDir(t, dir, 1<<30), s[1:]...)
		})
	}
}

func TestPutAfterTheFolderIsWiped(t *testing.T) {
	d, dir, _, _ := indexedDisk(t)
	must(t, os.RemoveAll(dir))
	must(t, d.Put(series(2)))
	wantExactly(t, openDir(t, dir, 1<<30), series(2)...)
}

func TestRepeatReplacesTornPayload(t *testing.T) {
	d, dir, data, _ := indexedDisk(t)
	flip(t, data, stride+500)
	must(t, d.Put(series(5)))
	if dead := d.Usage().Dead; dead != stride {
		t.Errorf("%d dead bytes, want one record's", dead)
	}
	wantExactly(t, openDir(t, dir, 1<<30), series(5)...)
}

func TestDamagedHeaderLosesOnlyItsRecord(t *testing.T) {
	// The sizes put the following header on both sides of a page boundary.
	for size := 4096 - 3*Overhead; size < 4096+Overhead; size++ {
		fs := newMemFS()
		d, s := openMem(t, fs), []Shard{sized(0, 1, size), version(1, 1)}
		must(t, d.Put(s))
		name := d.allFiles()[0].name
		must(t, fs.Remove(name.index()))
		fs.entries[name.data()].cached[size%Overhead] ^= 0x10
		wantExactly(t, openMem(t, fs), s[1])
	}
}

func TestPayloadCannotPassForHeader(t *testing.T) {
	fs := newMemFS()
	d := openMem(t, fs)
	first := sized(0, 1, 40)
	must(t, d.Put([]Shard{first}))
	name := d.allFiles()[0].name

	// One header is right but for the salt's hidden part, one but for its offset.
	guess := name.salt
	guess[15]++
	planted := record{id: idOf(9), offset: 40 + 2*Overhead}
	carrier := sized(1, 1, 2*Overhead)
	carrier.Data = slices.Concat(guess.header(planted, live), name.salt.header(planted, live))
	must(t, d.Put([]Shard{carrier}))
	fs.entries[name.data()].cached[40+Overhead] ^= 1
	wantExactly(t, openMem(t, fs), first)
}
