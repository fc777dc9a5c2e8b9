package main

import (
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/decstore/decstore/gateway"
)

// transferMemory is what the collector aims to stay under during a transfer, whose
// buffers would otherwise let garbage grow to their own size.
const transferMemory = 192 << 20

// progress draws a bar while standard error is a terminal. As a writer it counts bytes.
type progress struct {
	bars  *mpb.Progress
	bar   *mpb.Bar
	moved atomic.Int64
	drawn atomic.Int64 // when the bar was last told
}

func startTransfer() *progress {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(transferMemory)
	}
	return &progress{}
}

// plan shows the bar. A total of zero means that the length is not known.
func (p *progress) plan(_ int, total int64) {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return
	}
	p.bars = mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(40))
	speed := decor.AverageSpeed(decor.SizeB1024(0), "% .1f")
	if total == 0 {
		p.bar = p.bars.AddSpinner(0, mpb.BarWidth(1), mpb.AppendDecorators(decor.CurrentKibiByte("% .1f  "), speed))
		return
	}
	p.bar = p.bars.AddBar(0, mpb.PrependDecorators(decor.CountersKibiByte("% .1f / % .1f")),
		mpb.AppendDecorators(speed, decor.Name("  "), decor.AverageETA(decor.ET_STYLE_GO)))
	p.bar.SetTotal(total, false)
}

func (p *progress) add(n int) {
	moved, now := p.moved.Add(int64(n)), time.Now().UnixMilli()/50
	if p.bar != nil && p.drawn.Swap(now) != now {
		p.bar.SetCurrent(moved)
	}
}

func (p *progress) Write(data []byte) (int, error) {
	p.add(len(data))
	return len(data), nil
}

func (p *progress) tree(exclude []string) gateway.TreeOptions {
	return gateway.TreeOptions{Planned: p.plan, Progress: p.add, Exclude: exclude}
}

// end removes the bar.
func (p *progress) end() {
	if p.bar != nil {
		p.bar.Abort(true)
		p.bars.Wait()
	}
}
