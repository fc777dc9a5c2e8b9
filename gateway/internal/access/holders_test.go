package access

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestChangesToDifferentTreesShareBlocks(t *testing.T) {
	changes := []string{"me/1", "ann/1", "ann/2"}
	for i := range 50 {
		changes = append(changes, fmt.Sprint("user", i, "/1"))
	}
	holderOf := func(change string) string { return strings.Split(change, "/")[0] }
	for failing, want := range map[string]map[string]int{
		"":      {"ann/1": 1, "user49/1": 1, "ann/2": 2, "me/1": 3},
		"ann/1": {"user49/1": 1, "ann/2": 0, "me/1": 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			var mu sync.Mutex
			blocks := map[string]int{}
			err := eachHolder(changes, "me", holderOf, func(change string) error {
				time.Sleep(time.Second)
				if change == failing {
					return errors.New("refused")
				}
				mu.Lock()
				defer mu.Unlock()
				blocks[change] = int(time.Since(start) / time.Second)
				return nil
			})
			if (err != nil) != (failing != "") {
				t.Errorf("with %q failing: %v", failing, err)
			}
			for change, block := range want {
				if blocks[change] != block {
					t.Errorf("with %q failing, %s is in block %d, want %d", failing, change, blocks[change], block)
				}
			}
		})
	}
}
