package sorted

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"
)

// bucket is a Source that gives each folder's names in a scrambled order, a few at a time.
type bucket struct {
	folders map[string]map[string]bool
	perPage int
	reads   atomic.Int64
	refusal error
}

var scramble = maphash.MakeSeed()

func newBucket(perPage int, keys ...string) *bucket {
	b := &bucket{folders: map[string]map[string]bool{}, perPage: perPage}
	for _, key := range keys {
		b.put(key)
	}
	return b
}

func (b *bucket) put(key string) {
	folder := ""
	for name := range strings.SplitAfterSeq(key, "/") {
		if b.folders[folder] == nil {
			b.folders[folder] = map[string]bool{}
		}
		b.folders[folder][name] = true
		folder += name
	}
}

func (b *bucket) Names(_ context.Context, folder, cursor string) (Names, error) {
	b.reads.Add(1)
	names := slices.SortedFunc(maps.Keys(b.folders[folder]), func(x, y string) int {
		return int(maphash.String(scramble, x)>>1) - int(maphash.String(scramble, y)>>1)
	})
	from, _ := strconv.Atoi(cursor)
	end := min(len(names), from+b.perPage)
	page := Names{Names: names[max(0, from-1):end]} // with a name that the page before had too
	if end < len(names) {
		page.Next = strconv.Itoa(end)
	}
	if end < len(names) && from == 0 {
		page.Estimate = len(names)
	}
	return page, b.refusal
}

func (b *bucket) Check(context.Context, string) error { return b.refusal }

func numbered(count int) (keys []string) {
	for i := range count {
		keys = append(keys, fmt.Sprintf("key%04d", i))
	}
	return keys
}

// next returns a page, and moves the query past it.
func next(t *testing.T, l *Lister, b *bucket, q *Query) Page {
	t.Helper()
	page, err := l.Page(t.Context(), b, *q)
	if err != nil {
		t.Fatal(err)
	}
	if page.More {
		q.After = page.Items[len(page.Items)-1].Key
		q.Continues = true
		page.EndAt(q.After)
	}
	return page
}

func rest(t *testing.T, l *Lister, b *bucket, q Query) (items []Item) {
	t.Helper()
	for {
		page := next(t, l, b, &q)
		items = append(items, page.Items...)
		if !page.More {
			return items
		}
	}
}

// model lists by sorting every key.
func model(keys []string, q Query) (items []Item) {
	for _, key := range slices.Sorted(slices.Values(keys)) {
		tail, matches := strings.CutPrefix(key, q.Prefix)
		item := Item{Key: key}
		if head, _, grouped := strings.Cut(tail, q.Delimiter); grouped && q.Delimiter != "" {
			item = Item{Key: q.Prefix + head + q.Delimiter, Group: true}
		}
		if matches && item.Key > q.After {
			items = append(items, item)
		}
	}
	return slices.Compact(items)
}

func TestEveryListingAgreesWithSortingAllTheKeys(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func(most int) (s string) {
		for range random.IntN(most + 1) {
			s += []string{"a", "b", "-", "0", "é", "/"}[random.IntN(6)] // they sort on both sides of the slash
		}
		return s
	}
	listed := 0
	for range 40 {
		var keys []string
		for range random.IntN(300) {
			if key := text(6); !strings.Contains("/"+key, "//") && key != "" {
				keys = append(keys, key)
			}
		}
		b := newBucket(3+random.IntN(20), keys...)
		l := newLister(MaxFolder, 100+random.IntN(1000), 20<<10)
		for range 20 {
			q := Query{Prefix: text(2), Delimiter: text(2), After: text(3), Limit: 1 + random.IntN(30)}
			want := model(keys, q)
			if got := rest(t, l, b, q); !slices.Equal(got, want) {
				t.Fatalf("%+v lists\n%v\nand not\n%v", q, got, want)
			}
			listed += len(want)
		}
	}
	if listed < 5000 {
		t.Errorf("only %d items were compared", listed)
	}
}

func TestAListingReadsALongFolderOnce(t *testing.T) {
	b := newBucket(50, numbered(1000)...)
	items := rest(t, New(), b, Query{Limit: 10})
	if len(items) != 1000 || b.reads.Load() != 20 {
		t.Errorf("%d keys took %d reads", len(items), b.reads.Load())
	}
}

func TestAFolderLargerThanTheWindowIsListedWithinIt(t *testing.T) {
	const window = 4000
	b := newBucket(50, numbered(1000)...)
	l := newLister(MaxFolder, window, maxKept)
	q := Query{Limit: 100}
	var items []Item
	for more := true; more; {
		page := next(t, l, b, &q)
		items = append(items, page.Items...)
		more = page.More
		if size := l.kept.leastUsed().size(); size > window {
			t.Fatalf("the window has %d bytes", size)
		}
	}
	if !slices.Equal(items, model(numbered(1000), Query{})) {
		t.Errorf("got %d keys", len(items))
	}
}

func TestAListingSeesWhatWasWrittenBeforeItBegan(t *testing.T) {
	const added = "key0500a"
	for name, continued := range map[string]func(l *Lister, b *bucket) Query{
		"from the start": func(*Lister, *bucket) Query { return Query{Limit: 10} },
		"from where another's page ended": func(*Lister, *bucket) Query {
			return Query{Limit: 10, After: "key0009"}
		},
		"from a marker of its own": func(*Lister, *bucket) Query {
			return Query{Limit: 10, After: "key0008", Continues: true}
		},
		"in step with an older one": func(l *Lister, b *bucket) Query {
			q := Query{Limit: 10}
			next(t, l, b, &q)
			return q
		},
	} {
		b := newBucket(100, numbered(1000)...)
		l := New()
		older := next(t, l, b, &Query{Limit: 10})
		b.put(added)
		q := continued(l, b)
		older.EndAt("key0009")
		if !slices.Contains(rest(t, l, b, q), Item{Key: added}) {
			t.Errorf("a listing %s misses the key", name)
		}
	}
}

func TestKeptNamesAreNotShownOnceAccessHasEnded(t *testing.T) {
	b := newBucket(10, numbered(100)...)
	l := New()
	q := Query{Limit: 10}
	next(t, l, b, &q)
	b.refusal = errors.New("revoked")
	if _, err := l.Page(t.Context(), b, q); !errors.Is(err, b.refusal) {
		t.Errorf("got %v", err)
	}
}

func TestKeptNamesAreBoundedAndExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 30 << 10
		b := newBucket(50, numbered(200)...)
		l := newLister(MaxFolder, maxWindow, limit)
		for i := range 20 {
			next(t, l, b, &Query{Source: fmt.Sprint("member", i), Limit: 10})
		}
		if l.kept.size > limit || len(l.kept.windows) < 2 {
			t.Errorf("%d windows take %d bytes", len(l.kept.windows), l.kept.size)
		}
		time.Sleep(keepFor)
		synctest.Wait()
		if l.kept.size != 0 {
			t.Errorf("%d bytes are still kept", l.kept.size)
		}
	})
}

// watched calls a function before each read.
type watched struct {
	*bucket
	before func(folder string)
}

func (w watched) Names(ctx context.Context, folder, cursor string) (Names, error) {
	w.before(folder)
	return w.bucket.Names(ctx, folder, cursor)
}

// impatient cancels a listing instead of its sixth read.
type impatient struct {
	*bucket
	left   int
	cancel context.CancelFunc
}

func (i *impatient) Names(ctx context.Context, folder, cursor string) (Names, error) {
	if i.left == 0 {
		i.cancel()
		return Names{}, ctx.Err()
	}
	i.left--
	return i.bucket.Names(ctx, folder, cursor)
}

func attempt(t *testing.T, l *Lister, b *bucket, q Query) (Page, error) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	return l.Page(ctx, &impatient{bucket: b, left: 5, cancel: cancel}, q)
}

func TestARetryGoesOnWhereItsCallWasCancelled(t *testing.T) {
	b := newBucket(50, numbered(1000)...)
	l := New()
	q := Query{Call: "one", Limit: 1000}
	for range 3 {
		if _, err := attempt(t, l, b, q); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v", err)
		}
	}
	page, err := attempt(t, l, b, q)
	if err != nil || !slices.Equal(page.Items, model(numbered(1000), q)) || b.reads.Load() != 20 {
		t.Errorf("%d keys took %d reads: %v", len(page.Items), b.reads.Load(), err)
	}
	if !l.reading.TryAcquire(maxWindow) {
		t.Error("memory is still reserved")
	}
}

func TestAnotherCallDoesNotUseWhatACancelledOneRead(t *testing.T) {
	for _, calls := range [][2]string{{"one", "another"}, {"one", ""}, {"", ""}} {
		b := newBucket(50, numbered(1000)...)
		l := New()
		if _, err := attempt(t, l, b, Query{Call: calls[0], Limit: 10}); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v", err)
		}
		b.reads.Store(0)
		next(t, l, b, &Query{Call: calls[1], Limit: 10})
		if b.reads.Load() != 20 {
			t.Errorf("call %q after %q took %d reads", calls[1], calls[0], b.reads.Load())
		}
	}
}

func TestAWalkHoldsNoWindowThatTheCacheHasDropped(t *testing.T) {
	b := newBucket(50, "a/a/key")
	for _, key := range numbered(200) {
		b.put(key)
		b.put("a/" + key)
	}
	l := newLister(MaxFolder, maxWindow, 1) // It keeps one window.
	var top weak.Pointer[window]
	freed := false
	source := watched{b, func(folder string) {
		switch folder {
		case "a/":
			top = weak.Make(l.kept.leastUsed().window)
		case "a/a/":
			runtime.GC()
			freed = top.Value() == nil
		}
	}}
	if _, err := l.Page(t.Context(), source, Query{Limit: 10}); err != nil || !freed {
		t.Errorf("the top folder's names are still held two folders down: %v", err)
	}
}

func TestAFolderOverTheLimitIsRefusedAtItsFirstPage(t *testing.T) {
	l := newLister(500, maxWindow, maxKept)
	if items := rest(t, l, newBucket(50, numbered(500)...), Query{Limit: 100}); len(items) != 500 {
		t.Errorf("a folder at the limit lists %d keys", len(items))
	}
	b := newBucket(50, numbered(600)...)
	if _, err := l.Page(t.Context(), b, Query{Limit: 100}); !errors.Is(err, ErrTooMany) || b.reads.Load() != 1 {
		t.Errorf("got %v after %d reads", err, b.reads.Load())
	}
}

// numbers is one folder whose names are made as they are asked for, in a scrambled order.
type numbers int

func (n numbers) Names(_ context.Context, _, cursor string) (page Names, _ error) {
	const perPage, stride = 1000, 7919 // a prime that divides no size
	from, _ := strconv.Atoi(cursor)
	for i := from; i < min(from+perPage, int(n)); i++ {
		page.Names = append(page.Names, fmt.Sprintf("document-%07d.pdf", i*stride%int(n)))
	}
	if from+perPage < int(n) {
		page.Next = strconv.Itoa(from + perPage)
	}
	if from == 0 {
		page.Estimate = int(n)
	}
	return page, nil
}

func (numbers) Check(context.Context, string) error { return nil }

// BenchmarkSorting is the part of a listing that grows faster than the folder does.
func BenchmarkSorting(b *testing.B) {
	for _, size := range []int{MaxFolder / 10, MaxFolder} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			l := New()
			for b.Loop() {
				count := 0
				for q, more := (Query{Limit: 1000}), true; more; q.Continues = true {
					page, err := l.Page(b.Context(), numbers(size), q)
					if err != nil {
						b.Fatal(err)
					}
					count += len(page.Items)
					more = page.More
					q.After = page.Items[len(page.Items)-1].Key
					page.EndAt(q.After)
				}
				if count != size {
					b.Fatalf("%d keys were listed", count)
				}
			}
			b.ReportMetric(float64(l.kept.size)/(1<<20), "kept-MiB")
		})
	}
}
