package seal

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	role = "role:legal@org3"
	// holderPublic is the SHA-256 of holder's public key.
	holderPublic = "ebb6ab5407bfa76111de20951aea7adeaa8694dd71ccfa1a8dad721c81ea7568"
)

var (
	holder   = Keyring{}.With(Key{5})
	stranger = Keyring{}.With(Key{6})
	reports  = root.Descend("reports")
)

func stored(name string) []byte {
	return must(base64.StdEncoding.DecodeString(string(must(os.ReadFile(filepath.Join("testdata", name))))))
}

func TestGrantVectors(t *testing.T) {
	if sum := sha256.Sum256(holder.Public()); hex.EncodeToString(sum[:]) != holderPublic {
		t.Errorf("the seed gives a public key with the hash %x", sum)
	}
	granted := must(holder.OpenGrant(reports.Opaque, stored("grant.base64"))).Descend("é.pdf")
	if granted.String() != doc.String() || granted.Opaque != doc.Opaque || must(granted.contentKey(1)) != Key(unhex(docContent)) {
		t.Errorf("the stored grant leads to %s", granted)
	}
	if ring := must(holder.OpenRole(role, stored("role-keys.base64"))); !slices.Equal(ring.seeds, []Key{{7}, {8}}) {
		t.Errorf("the stored role keys are %x", ring.seeds)
	}
}

func TestGrantCarriesEveryEpochAndNothingAbove(t *testing.T) {
	space := root.WithEpoch(3)
	granted := must(holder.OpenGrant(reports.Opaque, must(space.Descend("reports").GrantTo(holder.Public()))))
	// A manager of a folder passes on part of it.
	passed := must(stranger.OpenGrant(doc.Opaque, must(granted.Descend("é.pdf").GrantTo(stranger.Public()))))
	for _, epoch := range []uint64{1, 3} {
		v := record.Version{Shape: shape, Key: must(space.Descend(doc.Names[1:]...).Wrap(epoch, dataKey, shape))}
		if key, _, err := passed.Unwrap(v); err != nil || key != dataKey {
			t.Errorf("epoch %d gives %v", epoch, err)
		}
		if granted.content[epoch] == space.content[epoch] || passed.content[epoch] == granted.content[epoch] {
			t.Errorf("a grant holds a content key of epoch %d from above it", epoch)
		}
	}
	if granted.name == root.name || passed.name == granted.name || granted.HasEpoch(2) {
		t.Error("a grant holds a name key from above it, or an epoch that never was")
	}
}

func TestRoleKeepsOldKeysAndLeaverGetsNoNewOne(t *testing.T) {
	old := Keyring{}.With(Key{7})
	now := must(holder.OpenRole(role, must(old.With(Key{8}).WrapTo(holder.Public(), role))))
	before, after := must(doc.GrantTo(old.Public())), must(doc.GrantTo(now.Public()))
	must(now.OpenGrant(doc.Opaque, before))
	must(now.OpenGrant(doc.Opaque, after))
	if _, err := old.OpenGrant(doc.Opaque, after); !fault.Is(err, fault.Denied) {
		t.Errorf("the old key gives %v", err)
	}
}

func second[T any](_ T, err error) error { return err }

func TestWrongRecipientOrPlaceIsDenied(t *testing.T) {
	grant, keys := stored("grant.base64"), stored("role-keys.base64")
	changed := slices.Clone(grant)
	changed[len(changed)-1] ^= 1
	for what, err := range map[string]error{
		"another's grant":         second(stranger.OpenGrant(reports.Opaque, grant)),
		"a grant on another leaf": second(holder.OpenGrant(root.Descend("other").Opaque, grant)),
		"a changed grant":         second(holder.OpenGrant(reports.Opaque, changed)),
		"a cut grant":             second(holder.OpenGrant(reports.Opaque, grant[:100])),
		"another's role keys":     second(stranger.OpenRole(role, keys)),
		"another role's keys":     second(holder.OpenRole("role:other@org3", keys)),
		"role keys as a grant":    second(holder.OpenGrant(role, keys)),
		"nothing":                 second(holder.OpenRole(role, nil)),
	} {
		if !fault.Is(err, fault.Denied) {
			t.Errorf("%s gives %v", what, err)
		}
	}
	for _, public := range [][]byte{nil, holder.Public()[1:], bytes.Repeat([]byte{0xff}, len(holder.Public()))} {
		if !fault.Is(CheckPublic(public), fault.Invalid) || second(doc.GrantTo(public)) == nil {
			t.Errorf("%.8x is taken for a public key", public)
		}
	}
}

// Anyone can seal to a public key, so what is inside is as untrusted as any input.
func openGrant(plain []byte) (Path, error) {
	return holder.OpenGrant(reports.Opaque, must(sealTo(holder.Public(), grantDomain, reports.Opaque, plain)))
}

func openRole(plain []byte) (Keyring, error) {
	return holder.OpenRole(role, must(sealTo(holder.Public(), roleKeysDomain, role, plain)))
}

func grantOf(path string) codec.Buffer {
	return codec.New(grantDomain).Text(path).Fixed(dataKey[:]).Int(1).Uint(1).Fixed(dataKey[:])
}

func TestMalformedContentsAreInvalid(t *testing.T) {
	good := grantOf("/s/reports")
	must(openGrant(good))
	for what, err := range map[string]error{
		"a shallower path":   second(openGrant(grantOf("/s"))),
		"a deeper path":      second(openGrant(grantOf("/s/a/b"))),
		"a path that climbs": second(openGrant(grantOf("/s/.."))),
		"no path":            second(openGrant(grantOf("/"))),
		"a cut key":          second(openGrant(good[:len(good)-1])),
		"a trailing byte":    second(openGrant(good.Int(0))),
		"a role of no key":   second(openRole(codec.New(roleKeysDomain).Int(0))),
		"a missing key":      second(openRole(codec.New(roleKeysDomain).Int(2).Fixed(dataKey[:]))),
	} {
		if !fault.Is(err, fault.Invalid) {
			t.Errorf("%s gives %v", what, err)
		}
	}
}

func FuzzGrant(f *testing.F) {
	f.Add([]byte(grantOf("/s/reports")))
	f.Fuzz(func(t *testing.T, plain []byte) {
		p, err := openGrant(plain)
		if err != nil {
			return
		}
		again := must(holder.OpenGrant(p.Opaque, must(p.GrantTo(holder.Public()))))
		if strings.Count(p.String(), "/") != 2 || again.Descend("a").Opaque != p.Descend("a").Opaque {
			t.Errorf("%x opens as %q", plain, p)
		}
	})
}

func FuzzRoleKeys(f *testing.F) {
	f.Add([]byte(codec.New(roleKeysDomain).Int(1).Fixed(dataKey[:])))
	f.Fuzz(func(t *testing.T, plain []byte) {
		if ring, err := openRole(plain); err == nil && CheckPublic(ring.Public()) != nil {
			t.Errorf("%x opens as a keyring with no public key", plain)
		}
	})
}
