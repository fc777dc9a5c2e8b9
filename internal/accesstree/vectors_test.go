package accesstree

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

// The vectors are of sampleLeaves, computed from the format's definition without
// this package. The tree divides at bit 5 (S from T), then at bit 57.
const (
	vectorRoot    = "4456fd790027a9179a3877696d837c6d0f3a8daa50af3678ddf5130a2ec6cddd"
	vectorKeyOne  = "c8b4a6c1847ba077b6bde004a0dabbee5df48ad6c9b774616e17b2705e5c5394"
	vectorLeafTwo = "7fdc2364a476d5e6ed5de3418a4022d151fd9cd5f7f0afa5a0194a17aec1f757"
	vectorLeafT   = "2786d3d88954495394df1e2d93e1750a684803398101942112e24148ed1a4032"

	vectorDocs     = "06532f646f6373" + "02" // the path and the right
	vectorProofTag = "1564656373746f72652f747265652f70726f6f662f31"
	vectorSteps    = "02" + "05" + vectorLeafT + "33" + vectorLeafTwo
	vectorProof    = vectorProofTag + vectorDocs + vectorKeyOne + vectorSteps

	vectorPruned = "0f64656373746f72652f747265652f31" + "01" + "0105" + "0133" +
		"02" + vectorDocs + "076b6579206f6e65" + "00" + vectorLeafTwo + "00" + vectorLeafT
)

func TestVectors(t *testing.T) {
	tree := sampleTree()
	root := tree.Root()
	for want, got := range map[string][]byte{
		vectorRoot:   root[:],
		vectorProof:  must(tree.Prove("S/docs")),
		vectorPruned: tree.Prune([]string{"S/docs"}, nil).Encode(),
	} {
		if hex.EncodeToString(got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestVectorsThatMustFail(t *testing.T) {
	l, _ := sampleLedger()
	decide := func(proof string) error {
		return Decide(l, "ann", Claim{Proof: must(hex.DecodeString(proof))}, "S/docs", Read)
	}
	wantKind(t, "the vector itself", decide(vectorProof), "")
	for name, edit := range map[string][2]string{
		"another version":    {vectorProofTag, "1564656373746f72652f747265652f70726f6f662f32"},
		"a raised right":     {vectorDocs, "06532f646f6373" + "03"},
		"a wider path":       {vectorDocs, "0153" + "02"},
		"another key":        {vectorKeyOne, vectorLeafT},
		"siblings swapped":   {vectorSteps, "02" + "05" + vectorLeafTwo + "33" + vectorLeafT},
		"another bit":        {vectorSteps, "02" + "05" + vectorLeafT + "34" + vectorLeafTwo},
		"a step left out":    {vectorSteps, "01" + "39" + vectorLeafTwo},
		"a padded number":    {vectorSteps, "02" + "8500" + vectorLeafT + "33" + vectorLeafTwo},
		"a byte at the end":  {vectorSteps, vectorSteps + "00"},
		"a byte cut from it": {vectorSteps, vectorSteps[:len(vectorSteps)-2]},
	} {
		wantKind(t, name, decide(strings.Replace(vectorProof, edit[0], edit[1], 1)), fault.Denied)
	}
}
