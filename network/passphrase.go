package network

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"filippo.io/age"
	"golang.org/x/text/unicode/norm"

	"github.com/decstore/decstore/internal/fault"
)

const minPassphrase = 8

// lockWith returns the recipient of an age file under a passphrase.
func lockWith(passphrase string) (age.Recipient, error) {
	passphrase, err := cleanPassphrase(passphrase)
	if err != nil {
		return nil, err
	}
	if utf8.RuneCountInString(passphrase) < minPassphrase {
		return nil, fault.New(fault.Invalid, "the passphrase needs at least %d characters", minPassphrase)
	}
	recipient, err := age.NewScryptRecipient(passphrase)
	if err != nil {
		return nil, err
	}
	recipient.SetWorkFactor(17) // 128 MiB
	return recipient, nil
}

// decrypt opens such a file. what names it in an error.
func decrypt(file io.Reader, passphrase, what string) (io.Reader, error) {
	passphrase, err := cleanPassphrase(passphrase)
	if err != nil {
		return nil, err
	}
	identity, err := age.NewScryptIdentity(passphrase)
	if err != nil {
		return nil, fault.New(fault.Invalid, "the passphrase is empty")
	}
	identity.SetMaxWorkFactor(20)
	plain, err := age.Decrypt(file, identity)
	if _, wrong := errors.AsType[*age.NoIdentityMatchError](err); wrong {
		return nil, fault.New(fault.Denied, "the passphrase is wrong")
	}
	if err != nil {
		return nil, fault.New(fault.Invalid, "the file is not a whole %s: %w", what, err)
	}
	return plain, nil
}

// cleanPassphrase returns the form that is the same however the passphrase was typed
// or saved, and refuses one that could not be typed again.
func cleanPassphrase(passphrase string) (string, error) {
	if !utf8.ValidString(passphrase) || strings.ContainsRune(passphrase, 0) {
		return "", fault.New(fault.Invalid, "the passphrase is not UTF-8 text; save its file as UTF-8")
	}
	return norm.NFC.String(strings.TrimSpace(passphrase)), nil
}
