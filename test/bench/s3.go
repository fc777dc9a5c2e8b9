package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/encrypt"

	s3api "github.com/decstore/decstore/gateway/s3"
)

// s3 is a server, driven in the fastest way that the client offers: no TLS, no
// signed payloads, and one plain upload whatever the size.
type s3 struct {
	ctx    context.Context
	client minio.Core
	bucket string
}

func dialS3(ctx context.Context, address, bucket string, keys *credentials.Credentials) (*s3, error) {
	if host, _, _ := net.SplitHostPort(address); host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return nil, fmt.Errorf("%s is not HOST:PORT on loopback", address)
	}
	client, err := minio.NewCore(address, &minio.Options{
		Creds: keys, Region: "us-east-1",
		Transport: &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true, WriteBufferSize: 256 << 10, ReadBufferSize: 64 << 10},
	})
	if err != nil {
		return nil, err
	}
	return &s3{ctx, *client, bucket}, nil
}

// dialPeer makes a bucket on the peer.
func dialPeer(ctx context.Context, address string) (*s3, error) {
	s, err := dialS3(ctx, address, fmt.Sprint("decstore-bench-", time.Now().Unix()), credentials.NewEnvAWS())
	if err != nil {
		return nil, err
	}
	return s, s.client.MakeBucket(ctx, s.bucket, minio.MakeBucketOptions{})
}

// ownS3 is the site's S3 API, with the user's space as its bucket.
type ownS3 struct {
	*s3
	site *site
}

func (s *site) dialOwnS3() (ownS3, error) {
	secret, key, err := s3api.Keys(s.Dir()).Create(user, "benchmark")
	if err != nil {
		return ownS3{}, err
	}
	server, err := dialS3(s.ctx, strings.TrimPrefix(s.S3URL(), "http://"), home[1:], credentials.NewStaticV4(key.AccessKey, secret, ""))
	return ownS3{server, s}, err
}

func (o ownS3) clear(folder string) error { return o.site.clear(folder) }

func (s *s3) put(name string, data []byte) error {
	_, err := s.client.Client.PutObject(s.ctx, s.bucket, name, bytes.NewReader(data), int64(len(data)),
		minio.PutObjectOptions{ServerSideEncryption: encrypt.NewSSE(), DisableContentSha256: true, DisableMultipart: true})
	return err
}

var copyBuffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

func (s *s3) get(name string, want []byte) error {
	body, _, headers, err := s.client.GetObject(s.ctx, s.bucket, name, minio.GetObjectOptions{})
	if err != nil {
		return err
	}
	defer body.Close()
	if headers.Get("X-Amz-Server-Side-Encryption") == "" {
		return errors.New("the S3 server does not encrypt at rest")
	}
	buf, c := copyBuffers.Get().(*[256 << 10]byte), &comparer{want}
	defer copyBuffers.Put(buf)
	if _, err := io.CopyBuffer(c, body, buf[:]); err != nil {
		return err
	}
	return c.end()
}

func (s *s3) clear(folder string) error {
	objects := s.client.Client.ListObjects(s.ctx, s.bucket, minio.ListObjectsOptions{Prefix: folder, Recursive: true})
	var err error
	for failure := range s.client.RemoveObjects(s.ctx, s.bucket, objects, minio.RemoveObjectsOptions{}) {
		err = failure.Err
	}
	return err
}

func (s *s3) close() { _ = s.client.RemoveBucket(s.ctx, s.bucket) }
