package embedded

import "math/rand/v2"

// overlay is an immutable ordered map, a treap, so a reader keeps a consistent
// view for the price of a pointer. The nil overlay is empty.
type overlay struct {
	*change
	left, right *overlay
}

// change sets a key of the index. A nil value deletes it.
type change struct {
	key      string
	value    []byte
	priority uint64
}

// with returns the map with key set to value.
func (o *overlay) with(key string, value []byte) *overlay {
	if o == nil {
		return &overlay{change: &change{key, value, rand.Uint64()}}
	}
	// Both n and the child that the recursion returns are new, so rotating them
	// changes nothing that a reader can see.
	n := new(*o)
	switch {
	case key == o.key:
		n.change = &change{key, value, o.priority}
	case key < o.key:
		n.left = o.left.with(key, value)
		if n.left.priority > n.priority {
			top := n.left
			n.left, top.right = top.right, n
			return top
		}
	default:
		n.right = o.right.with(key, value)
		if n.right.priority > n.priority {
			top := n.right
			n.right, top.left = top.left, n
			return top
		}
	}
	return n
}

// seek returns the change with the least key that is not below key, or nil.
func (o *overlay) seek(key string) *change {
	var found *change
	for o != nil {
		if o.key < key {
			o = o.right
		} else {
			found, o = o.change, o.left
		}
	}
	return found
}

// appendTo appends the changes in the order of their keys.
func (o *overlay) appendTo(changes []*change) []*change {
	if o == nil {
		return changes
	}
	return o.right.appendTo(append(o.left.appendTo(changes), o.change))
}
