package harness

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
)

// Content returns bytes that look random and depend only on the seed.
func Content(seed string, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(seed))).Read(data)
	return data
}

// Files is sizes by path. Each file's content is Content of its path.
type Files map[string]int

// Spread returns count files under a folder, with sizes from 0 to about largest.
func Spread(folder string, count, largest int) Files {
	files := Files{}
	for i := range count {
		files[fmt.Sprintf("%s/file-%d", folder, i)] = largest / count * i
	}
	return files
}

func (files Files) each(fn func(path string, content []byte) error) error {
	var group errgroup.Group
	group.SetLimit(16)
	for path, size := range files {
		group.Go(func() error { return fn(path, Content(path, size)) })
	}
	return group.Wait()
}

// Put stores the files.
func (files Files) Put(t testing.TB, c *gateway.Client) Files {
	t.Helper()
	Check(t, files.each(func(path string, content []byte) error {
		_, err := c.Put(t.Context(), path, bytes.NewReader(content), gateway.PutOptions{})
		return err
	}))
	return files
}

// Verify fails the test unless every file reads back identical.
func (files Files) Verify(t testing.TB, c *gateway.Client) {
	t.Helper()
	Check(t, files.each(func(path string, content []byte) error {
		var got bytes.Buffer
		_, err := c.Get(t.Context(), path, &got)
		if err == nil && !bytes.Equal(got.Bytes(), content) {
			err = fmt.Errorf("%s reads back with other bytes", path)
		}
		return err
	}))
}

// Refused fails the test unless err is of the kind wanted.
func Refused(t testing.TB, what string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}
