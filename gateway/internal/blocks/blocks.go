// Package blocks reads runs of the ledger's blocks.
package blocks

import (
	"context"
	"iter"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
)

// readAhead is how many blocks are being fetched at a time.
const readAhead = 4

// Source gives blocks. See ledger.Client.
type Source interface {
	Block(ctx context.Context, number uint64) (*common.Block, error)
}

// Fetched is a block, or why it could not be had.
type Fetched struct {
	*common.Block
	Number uint64
	Err    error
}

// Read yields count blocks in order, from first upwards or downwards.
func Read(ctx context.Context, source Source, first, count uint64, down bool) iter.Seq[Fetched] {
	return func(yield func(Fetched) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var ahead []<-chan Fetched
		var asked uint64
		for range count {
			for ; asked < count && len(ahead) < readAhead; asked++ {
				number := first + asked
				if down {
					number = first - asked
				}
				ahead = append(ahead, fetch(ctx, source, number))
			}
			if !yield(<-ahead[0]) {
				return
			}
			ahead = ahead[1:]
		}
	}
}

func fetch(ctx context.Context, source Source, number uint64) <-chan Fetched {
	answer := make(chan Fetched, 1)
	go func() {
		block, err := source.Block(ctx, number)
		answer <- Fetched{Block: block, Number: number, Err: err}
	}()
	return answer
}
