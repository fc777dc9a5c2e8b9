package serve

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestABodyMustKeepComing(t *testing.T) {
	const length = 3 * progressBytes
	for name, c := range map[string]struct {
		piece int
		want  time.Duration
		whole bool
	}{
		"slow and steady": {progressBytes, 3 * progressTimeout * 4 / 5, true},
		"a trickle":       {1, progressTimeout, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			caller, node := net.Pipe()
			go func() {
				for err := error(nil); err == nil; {
					time.Sleep(progressTimeout * 4 / 5)
					_, err = caller.Write(make([]byte, c.piece))
				}
			}()
			start := time.Now()
			_, err := io.Copy(io.Discard, &progressing{body: node, conn: node, end: start.Add(transferTimeout), left: length})
			if took := time.Since(start); took != c.want || (err == nil) != c.whole {
				t.Errorf("%s: %v after %s", name, err, took)
			}
			node.Close()
			time.Sleep(progressTimeout)
		})
	}
}
