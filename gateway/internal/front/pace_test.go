package front

import (
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

func TestPace(t *testing.T) {
	const rounds = 100
	for name, test := range map[string]struct {
		bytes           int
		caller, gateway time.Duration // their pauses in each round
		cut             bool
	}{
		"at the minimum rate": {bytes: 1000, caller: time.Second},
		"in bursts":           {bytes: 20_000, caller: 20 * time.Second},
		"kept waiting":        {bytes: 1, gateway: time.Hour},
		"trickling":           {bytes: 500, caller: time.Second, cut: true},
		"stalled":             {bytes: 1 << 20, caller: 31 * time.Second, cut: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			sent := make(chan struct{})
			go func() {
				defer close(sent)
				for err := error(nil); err == nil; time.Sleep(test.caller) {
					_, err = far.Write(make([]byte, test.bytes))
				}
			}()
			p := pace{limits: Limits{IdleTimeout: 30 * time.Second, MinRate: 1000}}
			buffer := make([]byte, test.bytes)
			var err error
			for i := 0; i < rounds && err == nil; i++ {
				time.Sleep(test.gateway)
				_, err = p.move(near.SetReadDeadline, near.Read, buffer)
			}
			if (err != nil) != test.cut {
				t.Errorf("%s: %v", name, err)
			} else if err != nil {
				if status, _ := Classify(err); status != http.StatusRequestTimeout {
					t.Errorf("%s: status %d", name, status)
				}
			}
			_ = near.Close()
			<-sent
		})
	}
}
