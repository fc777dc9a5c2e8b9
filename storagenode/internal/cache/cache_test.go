package cache

import "testing"

func TestTheLeastRecentlyUsedBytesGoFirst(t *testing.T) {
	const size = 1000
	c := New[string, bool](3 * (size + overhead))
	want := func(kept string) {
		t.Helper()
		got := ""
		for _, key := range c.entries.Keys() {
			got += key
		}
		if got != kept {
			t.Fatalf("it keeps %q, not %q", got, kept)
		}
	}
	for _, key := range []string{"a", "b", "b", "c"} {
		c.Put(key, true, size)
	}
	want("abc")
	c.Get("a")
	c.Put("d", true, 2*size)
	want("ad")
	c.Put("e", true, 10*size)
	want("e")
}
