package judge

const (
	// A disk's data files are a quarter of its size, within these bounds.
	smallestFile = 4 << 20
	largestFile  = 64 << 20
)

// Room is the state of a node's file system.
type Room struct {
	Free, Total int64
	// DiskSize is that of the network's virtual disks.
	DiskSize int64
}

// Reserve returns the bytes that only compaction and repairs may use. Compaction needs room
// for the live part of one data file, or else deleting files would free nothing.
func (r Room) Reserve() int64 {
	return min(max(r.DiskSize/4, smallestFile), largestFile, r.Total/3)
}

// Fits reports whether so many more bytes leave the reserve free.
func (r Room) Fits(size int64) bool { return r.Free-size >= r.Reserve() }

// Shortage returns how many bytes beyond the reserve the node needs before it has room again,
// which is zero if it has room now. before is the last result, and refused the size of a write
// that has just not fitted, if any. An outsize write does not make a node full.
func (r Room) Shortage(before, refused int64) int64 {
	needed := max(before, min(refused, max(r.Reserve(), smallestFile)))
	if r.Fits(needed) {
		return 0
	}
	return max(needed, r.Reserve()/8, 1) // the margin keeps a node at the limit from flapping
}
