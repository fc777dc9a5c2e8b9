package record

import (
	"bytes"
	"slices"
	"testing"
)

var somePieces = PieceList{{Number: 1, Size: 5 << 20, Salt: ID{1}}, {Number: 300, Size: 1, Salt: ID{2}}, {Number: MaxPieces, Salt: ID{3}}}

func TestAShapeCoversEveryFieldOfEveryPiece(t *testing.T) {
	shape := somePieces.Shape("xor", 4<<20, Hash{})
	if shape.Size != 5<<20+1 || shape.Segments() != 3 {
		t.Fatalf("got %+v", shape)
	}
	whole := shape
	whole.Pieces = PieceSum{}
	if bytes.Equal(whole.Encode(nil), shape.Encode(nil)) {
		t.Error("a program that drops the pieces could unwrap the key")
	}
	for name, change := range map[string]func(PieceList){
		"number":   func(l PieceList) { l[1].Number++ },
		"salt":     func(l PieceList) { l[2].Salt[15]++ },
		"boundary": func(l PieceList) { l[0].Size--; l[1].Size++ },
		"order":    func(l PieceList) { l[0].Salt, l[1].Salt = l[1].Salt, l[0].Salt },
	} {
		other := slices.Clone(somePieces)
		change(other)
		if bytes.Equal(other.Shape("xor", 4<<20, Hash{}).Encode(nil), shape.Encode(nil)) {
			t.Errorf("another %s gives the same shape", name)
		}
	}
}

func TestWhatIsNotAListOfPieces(t *testing.T) {
	for name, list := range map[string]PieceList{
		"number 0":  {{}},
		"twice":     {{Number: 1}, {Number: 1}},
		"too high":  {{Number: MaxPieces + 1}},
		"negative":  {{Number: 1, Size: -1}},
		"too large": {{Number: 1, Size: MaxFileSize}, {Number: 2, Size: 1}},
	} {
		text, _ := list.MarshalText()
		if err := new(PieceList).UnmarshalText(text); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func FuzzPieceList(f *testing.F) {
	seed, _ := somePieces.MarshalText()
	f.Add(seed)
	f.Add(append(seed, '\n'))
	f.Fuzz(func(t *testing.T, text []byte) {
		var list PieceList
		err := list.UnmarshalText(text)
		again, _ := list.MarshalText()
		if err == nil && !bytes.Equal(again, text) {
			t.Errorf("%q has a second spelling: %q", again, text)
		}
		if bytes.Equal(text, seed) && !slices.Equal(list, somePieces) {
			t.Errorf("got %v, %v", list, err)
		}
	})
}
