// Package spaces keeps the records of spaces and their names. Package access decides
// who may change them.
package spaces

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// spaceName leads from a name to the space that has it.
type spaceName struct {
	record.Versioned
	ID record.ID `json:"id"`
}

func (*spaceName) NewestFormat() int { return 1 }

// Key is the key of a space's record, for callers that prefetch it.
func Key(id record.ID) string { return "space/" + id.String() }

// DocumentKey is the key of one of a space's documents.
func DocumentKey(id record.ID, name string) string { return "document/" + id.String() + "/" + name }

// DocumentNames returns the names of the documents that a space can have.
func DocumentNames() []string {
	return []string{record.DocumentCORS, record.DocumentLifecycle, record.DocumentTags}
}

func nameKey(name string) string { return "spacename/" + state.Hashed(name) }

// Get returns a space, removed or not. It is empty if the id was never used.
func Get(t *state.Tx, id record.ID) *record.Space { return state.GetOrNew[record.Space](t, Key(id)) }

// Live returns a space that has not been removed.
func Live(t *state.Tx, id record.ID) (*record.Space, error) {
	space := state.Get[record.Space](t, Key(id))
	if space == nil || space.Removed {
		return nil, fault.New(fault.Denied, "the space has been removed")
	}
	return space, nil
}

// Add records a new space, if its name is free and its id was never used.
func Add(t *state.Tx, space *record.Space) error {
	if state.Get[spaceName](t, nameKey(space.Name)) != nil {
		return fault.New(fault.Conflict, "the space %q exists already", space.Name)
	}
	if state.Get[record.Space](t, Key(space.ID)) != nil {
		return fault.New(fault.Invalid, "a new space needs an id that was never used")
	}
	space.Created = t.StatedTime()
	t.Set(nameKey(space.Name), &spaceName{ID: space.ID})
	Save(t, space)
	return nil
}

// Save records the changes to a space.
func Save(t *state.Tx, space *record.Space) { t.Set(Key(space.ID), space) }

// Remove frees a space's name. Its record stays, so that the id is never used again.
func Remove(t *state.Tx, space *record.Space) {
	space.Removed = true
	Save(t, space)
	t.Delete(nameKey(space.Name))
	if space.Documents {
		for _, name := range DocumentNames() {
			t.Delete(DocumentKey(space.ID, name))
		}
	}
}

// Find returns those of the spaces asked for that have ever existed.
func Find(t *state.Tx, in record.SpacesQuery) ([]record.Space, error) {
	if err := state.CheckBatch(len(in.IDs), record.MaxBatch); err != nil {
		return nil, err
	}
	if named := findName(t, in.Name); named != nil {
		in.IDs = append(in.IDs, named.ID)
	}
	keys := make([]string, len(in.IDs))
	for i, id := range in.IDs {
		keys[i] = Key(id)
	}
	t.Prefetch(keys)
	found := []record.Space{}
	for _, key := range keys {
		if space := state.Get[record.Space](t, key); space != nil {
			found = append(found, *space)
		}
	}
	return found, nil
}

func findName(t *state.Tx, name string) *spaceName {
	if name == "" {
		return nil
	}
	return state.Get[spaceName](t, nameKey(name))
}
