package catalog

import (
	"cmp"
	"slices"
)

// maxGaps bounds what a file remembers. Beyond it the oldest gaps are joined, so that the
// versions between them are not counted, and a limit on versions keeps more than it must.
const maxGaps = 32

// Gap is a run of numbers whose versions were deleted one by one.
type Gap struct {
	First int `json:"first"`
	Last  int `json:"last"`
}

// NoteGap notes that a version has been deleted by itself. Its caller stores the file's record.
func (f *File) NoteGap(number int) {
	f.Deletions++
	gaps := slices.Concat(f.Gaps, []Gap{{First: number, Last: number}})
	slices.SortFunc(gaps, func(a, b Gap) int { return cmp.Compare(a.First, b.First) })
	f.Gaps = nil
	for _, gap := range gaps {
		if last := len(f.Gaps) - 1; last >= 0 && gap.First <= f.Gaps[last].Last+1 {
			f.Gaps[last].Last = max(f.Gaps[last].Last, gap.Last)
		} else {
			f.Gaps = append(f.Gaps, gap)
		}
	}
	if len(f.Gaps) > maxGaps {
		f.Gaps[1].First = f.Gaps[0].First
		f.Gaps = f.Gaps[1:]
	}
}

// NextNumber returns the number of the file's next version. None is used twice.
func (f *File) NextNumber() int {
	last := f.Latest.Number
	if len(f.Gaps) > 0 {
		last = max(last, f.Gaps[len(f.Gaps)-1].Last)
	}
	return last + 1
}

// Beyond returns the number up to which the versions are older than the count newest, if
// newest is the number of the latest. It is 0 if there are no more than count.
func (f *File) Beyond(count, newest int) int {
	for _, gap := range slices.Backward(f.Gaps) {
		if gap.First > newest {
			continue
		}
		above := max(0, newest-gap.Last)
		if above > count {
			break
		}
		count -= above
		newest = gap.First - 1
	}
	return max(0, newest-count)
}
