package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"
)

// progress keeps one line on the terminal up to date: the stage, a bar and the
// time left. When standard error is no terminal it prints nothing, unless
// SPIKEFIELD_PROGRESS=lines asks for lines that another program can read.
type progress struct {
	out        io.Writer
	stop, done chan struct{}
	once       sync.Once
	shown      int // characters on the terminal

	mu     sync.Mutex
	stage  string
	share  float64
	latest time.Time // when it last changed
	// The pace is measured from the older of two moments. Both start at the first advance, which leaves out any
	// setting up. They move on as time passes, since the stages of a job differ in their pace.
	first        time.Time
	older, newer moment
}

type moment struct {
	time  time.Time
	share float64
}

// startProgress shows a stage until the first update. Call finish before printing.
func startProgress(c *cli.Context, stage string) *progress {
	p := &progress{out: c.App.ErrWriter, stage: stage, stop: make(chan struct{}), done: make(chan struct{})}
	switch {
	case os.Getenv("SPIKEFIELD_PROGRESS") == "lines":
		go p.refresh(func(line string) { fmt.Fprintln(p.out, "progress:", line) }, func() {})
	case terminalWidth(p.out) > 0:
		go p.refresh(p.draw, p.wipe)
	default:
		close(p.done)
	}
	return p
}

// update sets the stage and the share of the job that is done, from 0 to 1.
// It is cheap, and any goroutine may call it.
func (p *progress) update(stage string, share float64) { p.updateAt(time.Now(), stage, share) }

func (p *progress) updateAt(now time.Time, stage string, share float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !(share > 0) {
		share = 0
	}
	if p.share == 0 || share < p.share {
		p.first, p.older, p.newer = now, moment{now, share}, moment{now, share}
	} else if share > p.share && now.Sub(p.newer.time) > max(now.Sub(p.first)/4, time.Second) {
		p.older, p.newer = p.newer, moment{now, share}
	}
	if share != p.share {
		p.latest = now
	}
	p.stage, p.share = stage, min(share, 1)
}

// finish wipes the line. It may be called more than once.
func (p *progress) finish() {
	p.once.Do(func() { close(p.stop) })
	<-p.done
}

// refresh shows the line five times a second until the job ends.
func (p *progress) refresh(show func(line string), atEnd func()) {
	defer close(p.done)
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case now := <-ticker.C:
			show(p.line(now))
		case <-p.stop:
			atEnd()
			return
		}
	}
}

func (p *progress) draw(text string) {
	line := []rune(text)
	line = line[:min(len(line), max(terminalWidth(p.out)-1, 0))]
	fmt.Fprintf(p.out, "\r%-*s", p.shown, string(line))
	p.shown = len(line)
}

func (p *progress) wipe() {
	if p.shown > 0 {
		fmt.Fprintf(p.out, "\r%*s\r", p.shown+len("^C"), "")
	}
}

func (p *progress) line(now time.Time) string {
	const cells = 20
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.share == 0 {
		return printable(p.stage) + " …"
	}
	filled, left := int(p.share*cells), ""
	if measured := p.latest.Sub(p.older.time); measured >= time.Second/2 && p.share > p.older.share {
		seconds := measured.Seconds()*(1-p.share)/(p.share-p.older.share) - now.Sub(p.latest).Seconds()
		left = roughly(max(seconds, 1)) + " left  "
	}
	return fmt.Sprintf("%s%s %3d%%  %s%s",
		strings.Repeat("█", filled), strings.Repeat("░", cells-filled), int(100*p.share), left, printable(p.stage))
}

func roughly(seconds float64) string {
	switch {
	case seconds < 100:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds < 100*60:
		return fmt.Sprintf("%.0f min", seconds/60)
	}
	return fmt.Sprintf("%.1f h", seconds/3600)
}
