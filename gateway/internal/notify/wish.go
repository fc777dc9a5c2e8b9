package notify

import (
	"errors"
	"io/fs"
	"net/mail"
	"os"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/profile"
)

const (
	wishFormat = 1
	wishFile   = "mail.json"
	maxAddress = 254
)

// Wish is what a member has asked for. One with no address is for no e-mail.
type Wish struct {
	Address string `json:"address"`
	// Names puts the names of spaces, folders and files in the e-mail.
	Names bool `json:"names"`
	// Credential is the id of the token or the sign-in that asked.
	Credential string `json:"-"`
}

type storedWish struct {
	Format int `json:"format"`
	Wish
	AskedBy string `json:"asked_by"`
}

// WishOf returns a member's wish.
func WishOf(dir profile.Dir, member string) (Wish, error) {
	folder, err := dir.Member(member)
	if err != nil {
		return Wish{}, err
	}
	var stored storedWish
	err = durable.ReadJSON(folder.Path(wishFile), wishFormat, &stored)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	stored.Credential = stored.AskedBy
	return stored.Wish, err
}

// SetWish takes one plain address.
func SetWish(dir profile.Dir, member string, wish Wish) error {
	parsed, err := mail.ParseAddress(wish.Address)
	if err != nil || parsed.Address != wish.Address || len(wish.Address) > maxAddress {
		return fault.New(fault.Invalid, "%.100q is not an e-mail address like name@example.com", wish.Address)
	}
	folder, err := dir.Member(member)
	if err != nil {
		return err
	}
	return durable.WriteJSON(folder.Path(wishFile), storedWish{Format: wishFormat, Wish: wish, AskedBy: wish.Credential})
}

// ClearWish ends a member's e-mail, if it had any.
func ClearWish(dir profile.Dir, member string) error {
	folder, err := dir.Member(member)
	if err != nil {
		return err
	}
	err = os.Remove(folder.Path(wishFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return errors.Join(err, durable.SyncDir(folder.Path()))
}
