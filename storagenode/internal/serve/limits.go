package serve

import (
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/allowance"
)

const (
	// One member may have the largest request in memory, and its colleagues a third more.
	memberBytes = nodeapi.MaxStoreBytes
	orgBytes    = memberBytes * 4 / 3
	// requestBytes is what any request is taken to cost, with a reader's small buffer, and
	// jsonFactor what each byte of its JSON costs once decoded.
	requestBytes = smallChunk
	jsonFactor   = 8
	// patience is how long a request waits for its allowance.
	patience = 10 * time.Second

	// A body must bring progressBytes in each progressTimeout.
	progressBytes   = 64 << 10
	progressTimeout = 10 * time.Second

	// maxOrgConnections is how many connections of one organisation stay open between requests.
	maxOrgConnections = 1024
	// doubtsPerSecond is how many shards one organisation may have hashed on its word.
	doubtsPerSecond = 16
)

// limits keeps callers from holding one another up. Each organisation's members have one
// allowance, and its nodes another.
type limits struct {
	// requests is taken for each request and its JSON, and data then for shards and trees.
	requests, data allowance.Pool
	// checks lets each organisation run one fsck or scrub at a time.
	checks allowance.Pool
	// lookups bounds, for each address, the questions to the ledger about callers not yet proved.
	lookups allowance.Pool
	// largeReads is spare memory that makes reads faster. Nobody waits for it.
	largeReads *semaphore.Weighted
	doubts     sync.Map // group → *rate.Limiter

	mu          sync.Mutex
	connections map[net.Conn]string // the group of each that is counted
	open        map[string]int
}

func newLimits() *limits {
	return &limits{
		requests:    allowance.Pool{PerCaller: memberBytes, PerGroup: orgBytes, Patience: patience},
		data:        allowance.Pool{PerCaller: memberBytes, PerGroup: orgBytes, Patience: patience},
		checks:      allowance.Pool{PerCaller: 1, PerGroup: 1},
		lookups:     allowance.Pool{PerCaller: 2, PerGroup: 16, Patience: patience},
		largeReads:  semaphore.NewWeighted(sendBudget),
		connections: map[net.Conn]string{}, open: map[string]int{},
	}
}

func (l *limits) mayDoubt(group string, count int) bool {
	limiter, _ := l.doubts.LoadOrStore(group, rate.NewLimiter(doubtsPerSecond, record.MaxSegments))
	return limiter.(*rate.Limiter).AllowN(time.Now(), max(1, count))
}

// mayStayOpen counts a connection against a group, and reports false if that has too many.
func (l *limits) mayStayOpen(conn net.Conn, group string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, counted := l.connections[conn]; counted {
		return true
	}
	if l.open[group] == maxOrgConnections {
		return false
	}
	l.connections[conn] = group
	l.open[group]++
	return true
}

func (l *limits) connState(conn net.Conn, state http.ConnState) {
	if state != http.StateClosed {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if group, counted := l.connections[conn]; counted {
		delete(l.connections, conn)
		l.open[group]--
	}
}

// progressing is a request's body, which is cut off if it stalls. Its time starts with the first read.
type progressing struct {
	body io.Reader
	conn net.Conn
	// end is the whole request's deadline, if it has one.
	end time.Time
	// left is the bytes that have yet to come, and due those that earn more time.
	left, due int64
}

func (p *progressing) Read(buf []byte) (int, error) {
	if p.left == 0 {
		return 0, io.EOF
	}
	if p.due <= 0 {
		p.due = progressBytes
		deadline := time.Now().Add(progressTimeout)
		if !p.end.IsZero() && p.end.Before(deadline) {
			deadline = p.end
		}
		_ = p.conn.SetReadDeadline(deadline) // if the connection is closed, the read says so
	}
	n, err := p.body.Read(buf)
	p.due -= int64(n)
	p.left -= int64(n)
	if p.left == 0 {
		// net/http now reads to see whether the caller leaves, and a timeout would cancel the request.
		_ = p.conn.SetReadDeadline(p.end)
	}
	return n, err
}
