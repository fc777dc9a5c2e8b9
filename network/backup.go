package network

import (
	"archive/tar"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"filippo.io/age"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/profile"
)

const (
	backupFormat = 1
	// manifestName is the first entry of a backup, which is a tar archive in an age file.
	manifestName = "decstore-backup.json"
	blocksName   = "ledger/blocks"
	indexName    = "ledger/index.db"
)

// manifest says which network a backup is of.
type manifest struct {
	Format     int                `json:"format"`
	Made       time.Time          `json:"made"`
	Connection profile.Connection `json:"connection"`
}

// leftOut matches what a backup does without. It lists the exceptions, so that a file
// of a new kind is backed up until someone decides otherwise.
var leftOut = []string{
	// The nodes' shards, which the other nodes rebuild.
	"nodes",
	// What describes running processes.
	"logs", "run", "*.lock", "ledger/*.lock", "members/*/uploads", "members/*/*.lock", "people/*.lock",
	// What is derived from the ledger.
	indexName, "cache", "members/*/cache",
	// The databases of a local Fabric, which cannot be copied while it runs.
	"ledger/*/data",
	// What belongs to the file system.
	"lost+found", "*/lost+found",
}

// BackupReport describes what Backup wrote.
type BackupReport struct {
	Files   int   `json:"files"`
	Bytes   int64 `json:"bytes"`
	Members int   `json:"members"`
	// Ledger says that the backup holds an embedded ledger. It never holds Fabric's.
	Ledger bool `json:"ledger"`
	// Missing describes each part that the folder should have, and that could not be saved.
	Missing []string `json:"missing,omitempty"`
}

// Backup writes all in dir that cannot be made again, under a passphrase: the
// connection, keys, tokens and an embedded ledger, and none of the nodes' shards.
// The network may be running.
//
// If parts of dir are missing or cannot be opened, it writes a backup of the rest, lists
// them in the report's Missing, and fails. After any other error Missing is empty, and
// what was written is of no use.
func Backup(ctx context.Context, dir string, to io.Writer, passphrase string) (BackupReport, error) {
	recipient, err := lockWith(passphrase)
	if err != nil {
		return BackupReport{}, err
	}
	b := backup{dir: profile.Dir(dir)}
	conn, err := b.dir.Connection()
	if err != nil {
		return BackupReport{}, err
	}
	b.lacks = slices.Concat(missingOfNetwork(dir), missingOfMembers(b.dir, conn))
	sealed, err := age.Encrypt(to, recipient)
	if err != nil {
		return BackupReport{}, err
	}
	b.archive = tar.NewWriter(sealed)
	if err := b.addManifest(manifest{backupFormat, time.Now().UTC(), conn}); err != nil {
		return BackupReport{}, err
	}
	if err := b.addFolder(ctx, "."); err != nil {
		return BackupReport{}, err
	}
	if err := errors.Join(b.archive.Close(), sealed.Close()); err != nil {
		return BackupReport{}, err
	}
	for _, lack := range b.lacks {
		if !slices.Contains(b.report.Missing, lack.Error()) {
			b.report.Missing = append(b.report.Missing, lack.Error())
		}
	}
	if len(b.lacks) > 0 {
		return b.report, fault.New(fault.Damaged, "the backup is incomplete, so keep the earlier ones: %s", strings.Join(b.report.Missing, ". Also, "))
	}
	return b.report, nil
}

type backup struct {
	dir     profile.Dir
	archive *tar.Writer
	report  BackupReport
	// lacks has an error for each part that the backup goes without.
	lacks []error
}

func (b *backup) addManifest(m manifest) error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	if err := b.archive.WriteHeader(&tar.Header{Name: manifestName, Mode: 0o600, Size: int64(len(data)), ModTime: m.Made}); err != nil {
		return err
	}
	_, err = b.archive.Write(data)
	return err
}

// addFolder goes by name, so the ledger is copied before the members and the nodes'
// identities. Keys are saved before they are enrolled, so the backup has the keys of
// everyone on its ledger.
func (b *backup) addFolder(ctx context.Context, name string) error {
	entries, err := os.ReadDir(b.dir.Path(name))
	if err != nil {
		b.goWithout(name, err)
	}
	for _, entry := range entries {
		if err := b.add(ctx, path.Join(name, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

// goWithout notes a part that cannot be opened, unless it has been removed since it was listed.
func (b *backup) goWithout(name string, err error) {
	if !isAbsent(b.dir.Path(name)) {
		b.lacks = append(b.lacks, err)
	}
}

// add follows symbolic links, since a part of the folder may be kept on another disk.
func (b *backup) add(ctx context.Context, name string) error {
	if err := ctx.Err(); err != nil || isLeftOut(name) {
		return err
	}
	info, err := os.Stat(b.dir.Path(name))
	switch {
	case err != nil:
		b.goWithout(name, err)
	case info.Mode().IsRegular():
		return b.addFile(name)
	case info.IsDir() && !holdsShards(b.dir.Path(name)):
		return b.addFolder(ctx, name)
	}
	return nil
}

func isLeftOut(name string) bool {
	beingWritten := strings.HasPrefix(path.Base(name), ".new-")
	return beingWritten || slices.ContainsFunc(leftOut, func(pattern string) bool {
		matches, _ := path.Match(pattern, name) // the patterns are well formed
		return matches
	})
}

// holdsShards recognises a node's --data, which may be inside --dir under any name.
func holdsShards(dir string) bool {
	_, noOwner := os.Stat(filepath.Join(dir, "node.json"))
	_, noDisks := os.Stat(filepath.Join(dir, "disks"))
	return noOwner == nil && noDisks == nil
}

// addFile copies a file as it was when it was opened. The block file only grows, and
// the ledger drops a last block that is cut short. Every other file is replaced whole.
func (b *backup) addFile(name string) error {
	f, err := os.Open(b.dir.Path(name))
	if err != nil {
		b.goWithout(name, err)
		return nil
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if err := b.archive.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: info.Size(), ModTime: info.ModTime()}); err != nil {
		return err
	}
	if _, err := io.CopyN(b.archive, f, info.Size()); err != nil {
		return fmt.Errorf("copying %s: %w", f.Name(), err)
	}
	b.report.Files++
	b.report.Bytes += info.Size()
	if name == blocksName {
		b.report.Ledger = true
	}
	if isDecryptionKey(name) {
		b.report.Members++
	}
	return nil
}

func isDecryptionKey(name string) bool {
	matches, _ := path.Match("members/*/key.json", name)
	return matches
}

// isAbsent is false for a symbolic link that leads nowhere.
func isAbsent(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist)
}
