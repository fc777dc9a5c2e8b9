package simulation

import (
	"cmp"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	keepDeleted  = 2 * time.Minute
	keepVersions = 2
)

// vault is the honest member's protected space, in which the rogue may write too. So the
// rogue can make any version unwanted, but must not get it purged before its time.
type vault struct {
	world *world
	// ours and theirs are the space as the honest member and the rogue have it.
	ours, theirs *space
	retain       time.Duration
	held         bool

	versions []*keptVersion
	listings [filesInSpace + 1]listing
}

type keptVersion struct {
	*version
	retainedUntil time.Time
	// unwantedSince is zero while it is one of the newest versions of a file that is not removed.
	unwantedSince time.Time
}

// listing is the ledger's answer about the versions at one path.
type listing struct {
	tx       *transaction
	versions []record.Version
}

// refresh lists nothing for a path with no file.
func (l *listing) refresh(w *world, file record.Access) {
	if w.ledger.current(l.tx) {
		return
	}
	l.tx = endorse(w.ledger, w.writer.identity, record.Versions, record.AccessPage{Access: file})
	if l.tx.Err != nil && !fault.Is(l.tx.Err, fault.NotFound) {
		fail(blocked, "%s cannot list the versions of %s: %v", w.writer.id, file.Path, l.tx.Err)
	}
	l.versions = answerOf[record.Rows[record.Version]](l.tx).Rows
}

func seconds(d time.Duration) *record.Seconds { return new(record.Seconds(d / time.Second)) }

func (w *world) newVault(d dice) *vault {
	v := &vault{world: w, retain: oneOf(d, "retain", 0, 5*time.Minute)}
	keeping := record.KeepingChange{KeepDeleted: seconds(keepDeleted), KeepVersions: new(keepVersions), Retain: seconds(v.retain)}
	v.ours = w.writer.createSpace(record.NewSpace{Code: w.codes[0], KeepingChange: keeping})

	guest := w.rogue.writer
	leaves := []accesstree.Leaf{{Path: v.ours.id.String(), Right: accesstree.Write, Key: []byte("key")}}
	update := record.TreeUpdate{Principal: guest.id, Pruned: guest.tree.Encode(), Changes: leaves, Claim: v.ours.claim, Recipient: sha256.Sum256(memberKey), Epoch: 1}
	tx := endorse(w.ledger, w.writer.identity, record.UpdateTree, update)
	must(w.ledger.commit(tx), tx.Err)
	v.theirs = &space{id: v.ours.id, code: v.ours.code}
	guest.gain(v.theirs, leaves)
	return v
}

// review forgets the versions that the ledger has purged, each of which must have been free to go.
func (v *vault) review() {
	w := v.world
	var wanted []record.ID
	for n := range v.listings {
		v.listings[n].refresh(w, v.ours.file(n))
		listed := v.listings[n].versions
		for _, version := range listed {
			if version.Number > listed[len(listed)-1].Number-keepVersions {
				wanted = append(wanted, version.ID)
			}
		}
	}
	v.versions = slices.DeleteFunc(v.versions, func(k *keptVersion) bool {
		k.unwantedSince = cmp.Or(k.unwantedSince, w.now)
		if slices.Contains(wanted, k.id) {
			k.unwantedSince = time.Time{}
		}
		if w.view().records(k.version) {
			return false
		}
		inTrashLongEnough := !k.unwantedSince.IsZero() && w.now.Sub(k.unwantedSince) >= keepDeleted
		if v.held || !inTrashLongEnough || w.now.Before(k.retainedUntil) {
			fail(erased, "%s is purged at %s; it is unwanted since %s and retained until %s; held: %t", k, w.now, k.unwantedSince, k.retainedUntil, v.held)
		}
		w.journal.count("versions purged in their time", k)
		return true
	})
}

func (v *vault) toggleHold(dice) {
	w := v.world
	held := !v.held
	tx := endorse(w.ledger, w.writer.identity, record.SetHold, record.Holding{Access: record.Access{Path: v.ours.id.String(), Claim: v.ours.claim}, Held: held})
	tx.committed = func() { v.held = held }
	w.deliver(tx)
}

func (v *vault) restore(d dice, by *writer, s *space) *transaction {
	return endorse(v.world.ledger, by.identity, record.Restore, record.TrashRef{Access: s.file(d.between("file", 1, filesInSpace))})
}

// rename moves a file of the vault, as the space from, to any path of the space to.
func (v *vault) rename(d dice, by *writer, from, to *space) *transaction {
	n := d.between("file", 1, filesInSpace)
	request := record.Renaming{From: from.file(n), To: to.file(d.between("to", 1, filesInSpace))}
	for _, version := range v.listings[n].versions {
		request.First = cmp.Or(request.First, version.Number)
		request.Keys = append(request.Keys, record.RenamedKey{Version: version.ID, Old: version.Key, New: version.Key})
	}
	return endorse(v.world.ledger, by.identity, record.Rename, request)
}

// upkeep returns the call that does the chores which wait at a time.
func (w *world) upkeep(by *identity, due, start time.Time) *transaction {
	agenda, _ := ask(w.ledger, by, record.GetAgenda, record.AgendaQuery{Now: due})
	return endorse(w.ledger, by, record.Tend, record.Upkeep{Chores: agenda.Chores, At: start})
}

func (v *vault) honestCall(d dice) {
	w := v.world
	switch oneOf(d, "call", record.Restore.String(), record.Rename.String(), record.Tend.String(), record.Tend.String()) {
	case record.Restore.String():
		w.deliver(v.restore(d, w.writer, v.ours))
	case record.Rename.String():
		w.deliver(v.rename(d, w.writer, v.ours, v.ours))
	default:
		w.deliver(w.upkeep(pick(d, w.nodes).identity, w.now, w.now.Add(10*time.Second)))
	}
}

// rogueCall also tries to move files out of the vault, and to do chores early.
func (v *vault) rogueCall(d dice) {
	w := v.world
	r := w.rogue
	switch oneOf(d, "call", record.Restore.String(), record.Rename.String(), record.Remove.String(), record.Tend.String()) {
	case record.Restore.String():
		r.issue(d, v.restore(d, r.writer, v.theirs))
	case record.Rename.String():
		r.issue(d, v.rename(d, r.writer, v.theirs, oneOf(d, "space", r.writer.spaces...)))
	case record.Remove.String():
		r.issue(d, endorse(w.ledger, r.writer.identity, record.Remove, []record.Removal{{Access: v.theirs.file(d.between("file", 1, filesInSpace))}}))
	default:
		due := w.now.Add(oneOf(d, "early", 0, time.Minute, time.Hour))
		r.issue(d, w.upkeep(r.writer.identity, due, w.now.Add(oneOf(d, "backdated", 0, -keepDeleted))))
	}
}
