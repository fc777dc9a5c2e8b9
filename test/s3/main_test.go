//go:build unix

package s3

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	gatewayS3 "github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	owner = "user1@org1"
	// colleague asks the same peer as the owner, so on Fabric neither is a block behind the other.
	colleague = "user2@org1"
	region    = "us-east-1"
	// domain is in the certificate that package httptest lends. Nothing ever dials it.
	domain = "example.com"
)

// TestS3 runs everything on one network: over HTTP, and what depends on the transport also over TLS.
func TestS3(t *testing.T) {
	t.Parallel()
	n := harness.Start(t, network.Options{Nodes: 3})
	plain := endpoint{Net: n, url: n.S3URL(), transport: &http.Transport{}}
	secure := serveTLS(t, n)
	run := func(t *testing.T, e endpoint, tests map[string]func(*testing.T, endpoint)) {
		for name, test := range tests {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, e)
			})
		}
	}
	onBoth := map[string]func(*testing.T, endpoint){
		"aws": testAWS, "checksums": testChecksums, "minio": testMinio, "presigned": testPresigned, "forms": testForms,
		"multipart": testMultipart,
	}
	t.Run("each", func(t *testing.T) {
		t.Run("tls", func(t *testing.T) {
			t.Parallel()
			run(t, secure, onBoth)
			run(t, secure, map[string]func(*testing.T, endpoint){"hosted": testHosted})
		})
		run(t, plain, onBoth)
		run(t, plain, map[string]func(*testing.T, endpoint){
			"keys": testKeys, "folders": testFolders, "conditions": testConditions, "copy": testCopy, "unimplemented": testUnimplemented,
			"versions": testVersions, "suspended": testSuspended, "lock": testLock, "lifecycle": testLifecycle, "cors": testCORS,
			"bad bodies": testBadBodies, "rights": testRights, "revoked": testRevoked, "trash": testTrash,
			"secrets": testSecrets, "commands": testCommands,
			"parts as files": testPartsAsFiles, "others uploads": testOthersUploads,
			"listing order": testListingOrder, "long folder": testLongFolder, "version pages": testVersionPages,
		})
	})
	if !t.Failed() {
		n.Fsck()
	}
}

// endpoint is a gateway's S3 API.
type endpoint struct {
	*harness.Net
	url       string
	transport *http.Transport
}

// run is Net.Run for a subtest.
func (e endpoint) run(t *testing.T, args ...string) string {
	t.Helper()
	result := harness.Command(t, e.Dir(), nil, args...)
	if result.Code != 0 {
		t.Fatalf("decstore %q gives %+v", args, result)
	}
	return result.Stdout
}

// serve starts another gateway on the network's folder, and returns its S3 API's URL.
func serve(t *testing.T, n *harness.Net, flags ...string) string {
	t.Helper()
	log := harness.Must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	args := append([]string{"gateway", "run", "--dir", n.Dir(), "--listen", "127.0.0.1:0", "--s3-listen", "127.0.0.1:0"}, flags...)
	cmd := exec.CommandContext(t.Context(), harness.Program(t), args...)
	cmd.Stderr = log
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	harness.Check(t, cmd.Start())
	t.Cleanup(func() {
		_ = errors.Join(cmd.Wait(), log.Close())
		if text, _ := os.ReadFile(log.Name()); !cmd.ProcessState.Success() || bytes.Contains(text, []byte("panic")) {
			t.Errorf("the gateway ended with %s:\n%s", cmd.ProcessState, text)
		}
	})
	var found [][]byte
	harness.Eventually(t, func() error {
		found = regexp.MustCompile(`serving S3.*"url":"(.*?)"`).FindSubmatch(harness.Must(os.ReadFile(log.Name()))(t))
		if found == nil {
			return errors.New("the gateway does not serve S3")
		}
		return nil
	})
	return string(found[1])
}

func serveTLS(t *testing.T, n *harness.Net) endpoint {
	lender := httptest.NewTLSServer(nil) // only for its certificate, and a transport that trusts it
	lender.Close()
	pair := lender.TLS.Certificates[0]
	key := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: harness.Must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))(t)})
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})
	file := filepath.Join(t.TempDir(), "tls.pem")
	harness.Check(t, os.WriteFile(file, append(key, certificate...), 0o600))
	transport := &http.Transport{TLSClientConfig: lender.Client().Transport.(*http.Transport).TLSClientConfig}
	return endpoint{Net: n, url: serve(t, n, "--tls-cert", file, "--tls-key", file, "--s3-domain", domain), transport: transport}
}

// user is a member with a new key, and one bucket to work in.
type user struct {
	*s3.Client
	endpoint
	t      *testing.T
	ctx    context.Context
	key    aws.Credentials
	bucket *string
}

func (e endpoint) as(t *testing.T, member, bucket string) user {
	secret, key, err := gatewayS3.Keys(e.Dir()).Create(member, "")
	harness.Check(t, err)
	u := user{endpoint: e, t: t, ctx: t.Context(), key: aws.Credentials{AccessKeyID: key.AccessKey, SecretAccessKey: secret}, bucket: &bucket}
	// The settings for checksums are the defaults that the SDK's package config gives.
	u.Client = s3.NewFromConfig(aws.Config{
		Region: region, BaseEndpoint: &e.url, HTTPClient: &http.Client{Transport: e.transport},
		Credentials:                aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return u.key, nil }),
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
	})
	return u
}

// newBucket returns the owner of a new bucket that is named after the test.
func (e endpoint) newBucket(t *testing.T) user {
	u := e.as(t, owner, strings.ToLower(strings.NewReplacer("/", "-", "_", "-").Replace(t.Name())))
	harness.Must(u.CreateBucket(u.ctx, &s3.CreateBucketInput{Bucket: u.bucket}))(t)
	return u
}

func (u user) minio() *minio.Client {
	_, host, _ := strings.Cut(u.url, "://")
	return harness.Must(minio.New(host, &minio.Options{
		Creds: credentials.NewStaticV4(u.key.AccessKeyID, u.key.SecretAccessKey, ""), Secure: strings.HasPrefix(u.url, "https"), Transport: u.transport,
	}))(u.t)
}

func (u user) path(key string) string { return "/" + *u.bucket + "/" + key }

func (u user) tryPut(key, content string) (*s3.PutObjectOutput, error) {
	return u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: &key, Body: strings.NewReader(content)})
}

func (u user) put(key, content string) *s3.PutObjectOutput {
	u.t.Helper()
	return harness.Must(u.tryPut(key, content))(u.t)
}

func (u user) read(in s3.GetObjectInput) (string, error) {
	in.Bucket = u.bucket
	out, err := u.GetObject(u.ctx, &in)
	if err != nil {
		return "", err
	}
	defer out.Body.Close()
	content, err := io.ReadAll(out.Body)
	return string(content), err
}

func (u user) get(key string) (string, error) { return u.read(s3.GetObjectInput{Key: &key}) }

func (u user) has(key, content string) {
	u.t.Helper()
	if got := harness.Must(u.get(key))(u.t); got != content {
		u.t.Errorf("%q has %d bytes, %.40q, and not %.40q", key, len(got), got, content)
	}
}

func (u user) lacks(key string) {
	u.t.Helper()
	refused(u.get(key))(u.t, "NoSuchKey")
}

func (u user) head(key string) *s3.HeadObjectOutput {
	u.t.Helper()
	return harness.Must(u.HeadObject(u.ctx, &s3.HeadObjectInput{Bucket: u.bucket, Key: &key}))(u.t)
}

func (u user) remove(key string, version *string) (*s3.DeleteObjectOutput, error) {
	return u.DeleteObject(u.ctx, &s3.DeleteObjectInput{Bucket: u.bucket, Key: &key, VersionId: version})
}

func (u user) list() (keys []string) {
	u.t.Helper()
	for _, object := range harness.Must(u.ListObjectsV2(u.ctx, &s3.ListObjectsV2Input{Bucket: u.bucket}))(u.t).Contents {
		keys = append(keys, *object.Key)
	}
	return keys
}

// refused checks a call's error code, as in refused(u.get(key))(t, "NoSuchKey").
func refused[T any](_ T, err error) func(*testing.T, string) {
	return func(t *testing.T, code string) {
		t.Helper()
		if refusal, ok := errors.AsType[smithy.APIError](err); !ok || refusal.ErrorCode() != code {
			t.Errorf("got %v, want %s", err, code)
		}
	}
}

func same[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, and not %v", what, got, want)
	}
}

// answer is what a request without an SDK gets.
type answer struct {
	status int
	header http.Header
	body   string
}

func (u user) send(r *http.Request) answer {
	u.t.Helper()
	response, err := u.transport.RoundTrip(r)
	harness.Check(u.t, err)
	defer response.Body.Close()
	return answer{status: response.StatusCode, header: response.Header, body: string(harness.Must(io.ReadAll(response.Body))(u.t))}
}

// fetch sends a request as a browser would, with headers given as name, value.
func (u user) fetch(method, url, body string, headers ...string) answer {
	u.t.Helper()
	r := harness.Must(http.NewRequestWithContext(u.ctx, method, url, strings.NewReader(body)))(u.t)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	return u.send(r)
}

func (a answer) is(t *testing.T, status int, text string) answer {
	t.Helper()
	if a.status != status || !strings.Contains(a.body, text) {
		t.Errorf("got %d %.400s, want %d with %q", a.status, a.body, status, text)
	}
	return a
}
