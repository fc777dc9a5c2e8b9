package s3

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/profile"
)

const (
	keyFormat  = 1
	keysFolder = "s3keys"
	maxKeyName = 100
	// maxKeys bounds the keys of one member, since every member can make its own.
	maxKeys = 100
	// Some clients insist on the lengths that Amazon's keys have.
	accessKeyLength = 20
	secretLength    = 40
)

var accessKeyForm = regexp.MustCompile(`^DS[A-Z2-7]{18}$`)

// Key describes an access key. It is not secret.
type Key struct {
	AccessKey string    `json:"access_key"`
	Member    string    `json:"member"`
	Name      string    `json:"name"`
	Created   time.Time `json:"created"`
	// By is the admin who made it through the API, if one did. A key for another member
	// works only while its maker is an admin.
	By string `json:"by,omitempty"`
}

type keyFile struct {
	Format int `json:"format"`
	Key
	Secret string `json:"secret_key"`
}

// Keys keeps the access keys of the folder that it names, one file each. Checking a signature
// takes the secret itself, so the file holds that. A gateway reads the file on every request,
// so a change by any process takes effect at once. A key acts as its member, and is refused
// once that member is.
type Keys string

func (ks Keys) path(accessKey string) string {
	return profile.Dir(ks).Path(keysFolder, accessKey+".json")
}

// Create makes a key for a member whose identity is in the folder, by default the folder's
// own. name is a note for people.
func (ks Keys) Create(member, name string) (secret string, k Key, err error) {
	return ks.CreateBy("", member, name)
}

// CreateBy is Create for an admin who will see the secret. See Key.By.
func (ks Keys) CreateBy(admin, member, name string) (secret string, k Key, err error) {
	if len(name) > maxKeyName || !utf8.ValidString(name) {
		return "", k, fault.New(fault.Invalid, "a key's name is UTF-8 text of up to %d bytes", maxKeyName)
	}
	_, m, _, err := profile.Dir(ks).Identity(member)
	if err != nil {
		return "", k, err
	}
	all, _ := ks.List() // A file that cannot be read is no reason to refuse.
	own := slices.DeleteFunc(all, func(k Key) bool { return k.Member != m.Name })
	if len(own) >= maxKeys {
		return "", k, fault.New(fault.Conflict, "%s has %d S3 keys, which is the limit; revoke one first", m.Name, len(own))
	}
	secret = (rand.Text() + rand.Text())[:secretLength]
	k = Key{AccessKey: ("DS" + rand.Text())[:accessKeyLength], Member: m.Name, Name: name, Created: time.Now().UTC(), By: admin}
	return secret, k, durable.WriteJSON(ks.path(k.AccessKey), keyFile{keyFormat, k, secret})
}

func (ks Keys) read(accessKey string) (f keyFile, err error) {
	if !accessKeyForm.MatchString(accessKey) {
		return f, fs.ErrNotExist
	}
	err = durable.ReadJSON(ks.path(accessKey), keyFormat, &f)
	f.AccessKey = accessKey
	return f, err
}

// List returns the keys, oldest first. An error names the files that it had to leave out.
func (ks Keys) List() ([]Key, error) {
	entries, err := os.ReadDir(profile.Dir(ks).Path(keysFolder))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	keys := []Key{}
	for _, entry := range entries {
		accessKey, isKey := strings.CutSuffix(entry.Name(), ".json")
		if !isKey {
			continue
		}
		if f, failed := ks.read(accessKey); failed == nil {
			keys = append(keys, f.Key)
		} else if !errors.Is(failed, fs.ErrNotExist) {
			err = errors.Join(err, failed)
		}
	}
	slices.SortFunc(keys, func(a, b Key) int {
		return cmp.Or(a.Created.Compare(b.Created), cmp.Compare(a.AccessKey, b.AccessKey))
	})
	return keys, err
}

// Revoke ends a key, with the URLs and forms that it signed and its transfers under way.
func (ks Keys) Revoke(accessKey string) error {
	if !accessKeyForm.MatchString(accessKey) {
		return fault.New(fault.Invalid, "that is not an access key from `decstore s3 key ls`")
	}
	err := os.Remove(ks.path(accessKey))
	if errors.Is(err, fs.ErrNotExist) {
		return fault.New(fault.NotFound, "there is no S3 key %s", accessKey)
	}
	if err != nil {
		return err
	}
	return durable.SyncDir(profile.Dir(ks).Path(keysFolder))
}

// check returns a key that is valid now.
func (ks Keys) check(accessKey string) (keyFile, error) {
	f, err := ks.read(accessKey)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return f, s3err.InvalidAccessKeyID.New("the access key is unknown or has been revoked")
	case err != nil || len(f.Secret) < secretLength || f.Member == "":
		return f, fault.New(fault.Unavailable, "the gateway cannot read the file of the S3 key %s", accessKey)
	}
	return f, nil
}

// credential is check for the gate, which repeats it during a long request.
func (ks Keys) credential(accessKey string) (secret string, c front.Credential, err error) {
	f, err := ks.check(accessKey)
	recheck := func() error {
		_, err := ks.check(accessKey)
		return err
	}
	return f.Secret, front.Credential{Member: f.Member, Maker: f.By, ID: accessKey, Recheck: recheck}, err
}
