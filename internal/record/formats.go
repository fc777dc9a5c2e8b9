package record

// Versioned is the head of every stored record.
type Versioned struct {
	Format int `json:"format,omitempty"`
}

// Head gives access to the format of the record that embeds v.
func (v *Versioned) Head() *Versioned { return v }

// Stored is any record of the ledger's state, or an event.
type Stored interface {
	Head() *Versioned
	// NewestFormat is the number under which this kind of record is written. A new
	// optional field keeps it. A change that an older reader would misread raises it,
	// and the type must then go on reading every earlier format.
	NewestFormat() int
}

// Stamp marks a record as being in the newest format of its kind.
func Stamp(r Stored) { r.Head().Format = r.NewestFormat() }

// Readable reports whether this release knows the format of a decoded record.
func Readable(r Stored) bool {
	format := r.Head().Format
	return format >= 1 && format <= r.NewestFormat()
}

// NewestFormat implements Stored.
func (*Member) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Role) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Space) NewestFormat() int { return 1 }

// NewestFormat implements Stored. Only a version of pieces needs format 2.
func (v *Version) NewestFormat() int {
	if v.HasPieces() {
		return 2
	}
	return 1
}

// NewestFormat implements Stored.
func (*Upload) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Origin) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Segment) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Node) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Load) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Cluster) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Event) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Org) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Retention) NewestFormat() int { return 1 }

// NewestFormat implements Stored.
func (*Hold) NewestFormat() int { return 1 }
