package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/network"
)

const passphraseHelp = "The passphrase comes from --passphrase-file, from DECSTORE_PASSPHRASE, or from the terminal."

func keyCommand(a *app) *cobra.Command {
	var from string
	cmd := group("key", "Back up a member's keys, and restore them on any machine",
		&cobra.Command{
			Use: "export [FILE]", Short: "Write the member's keys and connection under a passphrase",
			Long:    "Write the member's keys and connection under a passphrase, to FILE or standard output.\n\n" + passphraseHelp,
			Example: "  decstore --as user1@org2 key export user1.keys", Args: takes(0, 1),
			RunE: func(_ *cobra.Command, args []string) error { return a.exportKeys(append(args, "-")[0], from) },
		},
		&cobra.Command{
			Use: "import [FILE]", Short: "Restore a member from an export",
			Long:    "Restore a member from an export, in FILE or on standard input.\n\n" + passphraseHelp,
			Example: "  decstore key import user1.keys", Args: takes(0, 1),
			RunE: func(_ *cobra.Command, args []string) error { return a.importKeys(append(args, "-")[0], from) },
		})
	passphraseFlag(cmd, &from)
	return cmd
}

func passphraseFlag(cmd *cobra.Command, into *string) {
	cmd.PersistentFlags().StringVar(into, "passphrase-file", "", "a `file` whose first line is the passphrase")
}

func (a *app) exportKeys(file, from string) error {
	if _, err := os.Lstat(file); err == nil && file != "-" {
		return fault.New(fault.Conflict, "%s exists, and may hold other keys; give a new name", file)
	}
	secret, err := passphrase(from, "Passphrase: ", "Again: ")
	if err != nil {
		return err
	}
	data, err := network.ExportKeys(a.dir, a.as, secret)
	if err != nil {
		return err
	}
	if file == "-" {
		_, err = os.Stdout.Write(data)
		return err
	}
	if err := durable.WriteFile(file, data); err != nil {
		return err
	}
	return a.done(fields{"file": file}, "wrote %s", file)
}

func (a *app) importKeys(file, from string) error {
	var in io.Reader = os.Stdin
	if file != "-" {
		f, err := os.Open(file)
		if err != nil {
			return err
		}
		defer f.Close()
		in = f
	}
	secret, err := passphrase(from, "Passphrase: ")
	if err != nil {
		return err
	}
	name, err := network.ImportKeys(a.dir, in, secret)
	if err != nil {
		return err
	}
	return a.done(fields{"name": name}, "restored %s", name)
}

// passphrase asks once for each prompt if it has to use the terminal.
func passphrase(file string, prompts ...string) (string, error) {
	if file != "" {
		data, err := os.ReadFile(file)
		line, _, _ := strings.Cut(strings.ReplaceAll(string(durable.Text(data)), "\r", "\n"), "\n")
		return line, err
	}
	if secret := os.Getenv("DECSTORE_PASSPHRASE"); secret != "" {
		return secret, nil
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return "", fault.New(fault.Invalid, "there is no terminal to ask for the passphrase; set DECSTORE_PASSPHRASE or give --passphrase-file")
	}
	var secret []byte
	for i, prompt := range prompts {
		fmt.Fprint(os.Stderr, prompt)
		typed, err := term.ReadPassword(int(os.Stdin.Fd()))
		if fmt.Fprintln(os.Stderr); err != nil {
			return "", err
		}
		if i > 0 && !bytes.Equal(typed, secret) {
			return "", fault.New(fault.Invalid, "the two passphrases differ")
		}
		secret = typed
	}
	return string(secret), nil
}
