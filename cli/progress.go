package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/mcdsl/mcdsl/result"
)

const (
	// barDelay is how long a run lasts before it gets a bar, so that a quick one leaves the terminal alone.
	barDelay = time.Second
	// barInterval is the least time between two drawings.
	barInterval = 100 * time.Millisecond
)

// bar shows a run's progress, if standard error is a terminal. It is safe for concurrent use.
type bar struct {
	app     *app
	enabled bool

	mutex   sync.Mutex
	began   time.Time
	pending *time.Timer // It is nil unless a drawing is due.
	label   string
	done    float64
	widget  *progressbar.ProgressBar
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func (a *app) newBar() *bar { return &bar{app: a, enabled: isTerminal(a.err), began: time.Now()} }

// follower returns the function that a run reports to, or nil if nobody is watching.
func (b *bar) follower() func(result.Progress) {
	if !b.enabled {
		return nil
	}
	return func(p result.Progress) {
		label := p.Phase
		if p.Phase == "pricing" {
			label = fmt.Sprintf("%.6g ± %.2g", p.Price, p.StdErr)
		}
		b.show(p.Done, label)
	}
}

// show draws later, so that a quick run shows nothing, and a long phase that is silent still shows.
func (b *bar) show(done float64, label string) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.done, b.label = done, label
	if b.enabled && b.pending == nil {
		wait := max(time.Until(b.began.Add(barDelay)), barInterval)
		b.pending = time.AfterFunc(wait, b.draw)
	}
}

func (b *bar) draw() {
	const steps = 1000
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.pending == nil {
		return
	}
	b.pending = nil
	if b.widget == nil {
		b.widget = progressbar.NewOptions(steps, progressbar.OptionSetWriter(b.app.err), progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetRenderBlankState(true))
	}
	b.widget.Describe(b.label)
	_ = b.widget.Set(min(int(b.done*steps), steps-1)) // A bar that cannot be drawn does not stop a run.
}

// clear removes the bar until the next show.
func (b *bar) clear() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.pending != nil {
		b.pending.Stop()
	}
	if b.widget != nil {
		_ = b.widget.Clear()
	}
	b.pending, b.widget = nil, nil
}

// notice prints a line clear of the bar.
func (b *bar) notice(text string) {
	b.clear()
	b.app.say("%s", text)
}
