//go:build unix

package audit_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/zeebo/blake3"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

func verify(t *testing.T, c *gateway.Client, document []byte, r gateway.Receipt) gateway.Verification {
	t.Helper()
	return harness.Must(c.Verify(t.Context(), bytes.NewReader(document), r))(t)
}

func wantDifference(t *testing.T, what string, v gateway.Verification, text string) {
	t.Helper()
	if v.Valid || !strings.Contains(strings.Join(v.Differences, "\n"), text) {
		t.Errorf("%s: want a difference about %q, got %+v", what, text, v)
	}
}

func testReceipts(t *testing.T, n *harness.Net) {
	ctx, c, outsider := t.Context(), n.As(owner), n.As("user1@org3")
	document := harness.Content("contract", 3000)
	put(t, c, "/user1-org1/contract", document)
	put(t, c, "/user1-org1/contract", []byte("a later draft"))
	r := harness.Must(c.Receipt(ctx, "/user1-org1/contract", 1))(t)
	later := harness.Must(c.Receipt(ctx, "/user1-org1/contract", 0))(t)
	if r.Member != owner || r.Space != "user1-org1" || r.Version != 1 || later.Version != 2 || later.Block <= r.Block {
		t.Fatalf("got %+v and %+v", r, later)
	}
	_, err := outsider.Receipt(ctx, "/user1-org1/contract", 0)
	harness.Refused(t, "a receipt without a grant", err, gateway.ErrDenied)

	t.Run("sizes", func(t *testing.T) { testReceiptSizes(t, n, r.SegmentSize) })
	t.Run("changed fields", func(t *testing.T) { testChangedFields(t, n, document, r, later) })
	t.Run("command", func(t *testing.T) { testReceiptCommands(t, n, document) })
	t.Run("a document that cannot be read is no mismatch", func(t *testing.T) {
		_, err := c.Verify(ctx, iotest.ErrReader(os.ErrClosed), r)
		harness.Refused(t, "verify", err, os.ErrClosed)
	})
	t.Run("after a rename, a rekey and removal", func(t *testing.T) {
		harness.Must(c.Move(ctx, "/user1-org1/contract", "/user1-org1/signed"))(t)
		harness.Must(c.Rekey(ctx, "user1-org1"))(t)
		if again := harness.Must(c.Receipt(ctx, "/user1-org1/signed", 1))(t); again != r {
			t.Errorf("the receipt changed to %+v", again)
		}
		harness.Must(c.Remove(ctx, "/user1-org1/signed", gateway.RemoveOptions{}))(t)
		if v := verify(t, outsider, document, r); !v.Valid {
			t.Error(v.Differences)
		}
	})
}

// testReceiptSizes stores its files at once, so that some share a transaction.
func testReceiptSizes(t *testing.T, n *harness.Net, segment int) {
	c, outsider, files := n.As(owner), n.As("user1@org3"), harness.Files{}
	for _, size := range []int{0, 1, 2, 3, 128 << 10, segment - 1, segment, segment + 1, 9 * segment} {
		files[fmt.Sprint("/user1-org1/sizes/", size)] = size
	}
	files.Put(t, c)
	awaitPeers(t, n)
	for path, size := range files {
		document, r := harness.Content(path, size), harness.Must(c.Receipt(t.Context(), path, 0))(t)
		if v := verify(t, outsider, document, r); !v.Valid {
			t.Errorf("%s: %q", path, v.Differences)
		}
		wantDifference(t, path, verify(t, outsider, append(slices.Clone(document), 0), r), "longer")
		if size == 0 {
			continue
		}
		wantDifference(t, path, verify(t, outsider, document[:size-1], r), fmt.Sprintf("it has %d bytes", size-1))
		for _, at := range []int{0, size - 1} {
			document[at] ^= 1
			wantDifference(t, path, verify(t, outsider, document, r), "other contents")
			document[at] ^= 1
		}
	}
}

func asFields(t *testing.T, r gateway.Receipt) map[string]any {
	return fromJSON[map[string]any](t, string(harness.Must(json.Marshal(r))(t)))
}

// alterations returns other values for a field, among them the one of another true receipt.
func alterations(value, other any) []any {
	values := []any{other, nil}
	if number, ok := value.(float64); ok {
		values = append(values, number+1, number-1, 0.0, -1.0, 2*number, fmt.Sprint(number))
	} else {
		text := value.(string)
		values = append(values, "", text+" ", strings.ToUpper(text), text[1:], "0"+text[1:], "1"+text[1:], "rs-2+1")
	}
	return slices.DeleteFunc(values, func(v any) bool { return v == value })
}

func testChangedFields(t *testing.T, n *harness.Net, document []byte, r, other gateway.Receipt) {
	c := n.As(owner)
	differences := func(fields map[string]any) string {
		changed, err := gateway.ReadReceipt(bytes.NewReader(harness.Must(json.Marshal(fields))(t)))
		if err != nil {
			return err.Error()
		}
		v := verify(t, c, document, changed)
		if v.Valid != (len(v.Differences) == 0) {
			t.Errorf("got %+v", v)
		}
		return strings.Join(v.Differences, "\n")
	}
	original, others := asFields(t, r), asFields(t, other)
	if got := differences(original); got != "" {
		t.Fatal(got)
	}
	for name, value := range original {
		fields := maps.Clone(original)
		for _, fields[name] = range alterations(value, others[name]) {
			if got := differences(fields); !strings.Contains(got, name) {
				t.Errorf("with %s changed to %#v, verify says %q", name, fields[name], got)
			}
		}
		if delete(fields, name); !strings.Contains(differences(fields), name) {
			t.Errorf("the receipt does not need its %s", name)
		}
	}
	if original["path"] = "/user1-org1/signed-by-the-board"; !strings.Contains(differences(original), "path") {
		t.Error("an added field passes")
	}
}

func testReceiptCommands(t *testing.T, n *harness.Net, document []byte) {
	save := func(content string) string {
		name := filepath.Join(t.TempDir(), "file")
		harness.Check(t, os.WriteFile(name, []byte(content), 0o600))
		return name
	}
	text := exits(t, n, 0, `"format": 1`, "receipt", "/user1-org1/contract", "--version", "1")
	file, receipt := save(string(document)), save(text)
	exits(t, n, 0, "user1@org1 stored this document", "--as", auditor, "verify", file, receipt)
	exits(t, n, 1, "other contents", "verify", save("\x00"+string(document[:len(document)-1])), receipt)
	exits(t, n, 1, `member: the receipt says "user2@org1", the ledger "user1@org1"`, "verify", file, save(strings.Replace(text, owner, "user2@org1", 1)))
	exits(t, n, 1, `"valid": false`, "verify", "--json", file, save("{}"))
	exits(t, n, 3, "no such file", "verify", file, receipt+".missing")
	exits(t, n, 3, "no version 9", "receipt", "/user1-org1/contract", "--version", "9")
}

func testGuessesCannotBeConfirmed(t *testing.T, n *harness.Net) {
	ctx, c, document := t.Context(), n.As(owner), []byte("The board approves the merger.")
	const path = "/user1-org1/merger-minutes"
	put(t, c, path, document)
	put(t, c, path, document)

	seen := map[string]bool{}
	secrets := [][]byte{document, []byte("merger-minutes")}
	for version := 1; version <= 2; version++ {
		f := openRaw(t, n, owner, path, version)
		for _, hash := range append(f.Roots[0], f.Version.Fingerprint, f.Version.KeyHash) {
			if seen[hash.String()] {
				t.Errorf("the same document stored twice has the hash %s twice", hash)
			}
			seen[hash.String()] = true
		}
		secrets = append(secrets, harness.Must(hex.DecodeString(harness.Must(c.Receipt(ctx, path, version))(t).Key))(t))
	}
	plainSHA, plainBLAKE := sha256.Sum256(document), blake3.Sum256(document)
	secrets = append(secrets, plainSHA[:], plainBLAKE[:])

	var blocks []byte
	l := n.RawAs(auditor).Ledger
	for number := range harness.Must(l.Height(ctx))(t) {
		blocks = append(blocks, harness.Must(proto.Marshal(harness.Must(l.Block(ctx, number))(t)))(t)...)
	}
	for hash := range seen {
		if !bytes.Contains(blocks, []byte(hash)) {
			t.Fatalf("the search does not even find %s, which is on the ledger", hash)
		}
	}
	for _, secret := range secrets {
		for _, form := range []string{string(secret), hex.EncodeToString(secret), base64.RawStdEncoding.EncodeToString(secret), base64.RawURLEncoding.EncodeToString(secret)} {
			if bytes.Contains(blocks, []byte(form)) {
				t.Errorf("the blocks hold %q", form)
			}
		}
	}
}
