package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// localFiles is the two ends of transfers that programs make: a file to put, and one that is fetched.
type localFiles struct {
	*run
	source, fetched string
	data            []byte
}

func newLocalFiles(r *run, data []byte) (localFiles, error) {
	folder, err := os.MkdirTemp(r.dir, "files")
	if err != nil {
		return localFiles{}, err
	}
	l := localFiles{run: r, source: filepath.Join(folder, "source"), fetched: filepath.Join(folder, "fetched"), data: data}
	return l, os.WriteFile(l.source, data, 0o600)
}

func (l localFiles) exec(stdin io.Reader, program string, args ...string) error {
	cmd := exec.CommandContext(l.ctx, program, args...)
	cmd.Stdin = stdin
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %.500s", program, err, out)
	}
	return nil
}

// checkFetched compares the fetched file with the source, and removes it.
func (l localFiles) checkFetched() error {
	file, err := os.Open(l.fetched)
	if err != nil {
		return err
	}
	defer file.Close()
	c := &comparer{l.data}
	if _, err := io.Copy(c, file); err != nil {
		return err
	}
	if err := c.end(); err != nil {
		return err
	}
	return os.Remove(l.fetched)
}

// commandLine is a store that runs decstore, on one file at a time.
type commandLine struct {
	localFiles
	site   *site
	folder string
	// keeps leaves what was stored.
	keeps bool
}

func newCommandLine(s *site, folder string, data []byte) (commandLine, error) {
	files, err := newLocalFiles(s.run, data)
	return commandLine{localFiles: files, site: s, folder: folder}, err
}

func (c commandLine) decstore(stdin io.Reader, args ...string) error {
	return c.exec(stdin, c.program, append(args, "--dir", c.folder, "--as", user)...)
}

func (c commandLine) put(name string, _ []byte) error {
	return c.decstore(nil, "put", c.source, home+"/"+name)
}

func (c commandLine) get(name string, _ []byte) error {
	return c.decstore(nil, "get", home+"/"+name, c.fetched)
}

func (c commandLine) clear(folder string) error {
	if err := c.checkFetched(); err != nil || c.keeps {
		return err
	}
	return c.site.clear(folder)
}

// curl is a store that makes one plain request to the S3 server for each transfer.
type curl struct {
	localFiles
	server *s3
}

func (c curl) put(name string, _ []byte) error {
	const field, value = "X-Amz-Server-Side-Encryption", "AES256"
	link, err := c.server.client.PresignHeader(c.ctx, http.MethodPut, c.server.bucket, name, time.Hour, nil, http.Header{field: {value}})
	if err != nil {
		return err
	}
	return c.exec(nil, "curl", "-fsS", "--noproxy", "*", "-H", field+": "+value, "-T", c.source, link.String())
}

func (c curl) get(name string, _ []byte) error {
	link, err := c.server.client.PresignedGetObject(c.ctx, c.server.bucket, name, time.Hour, nil)
	if err != nil {
		return err
	}
	return c.exec(nil, "curl", "-fsS", "--noproxy", "*", "-o", c.fetched, link.String())
}

func (c curl) clear(folder string) error {
	if err := c.checkFetched(); err != nil {
		return err
	}
	return c.server.clear(folder)
}
