package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// bar shows progress on a terminal, and nowhere else. A nil bar shows nothing.
type bar struct {
	out   *os.File
	drawn time.Time
	shown bool
}

func (a *app) newBar() *bar {
	if f, ok := a.stderr.(*os.File); ok && a.leads() && term.IsTerminal(int(f.Fd())) {
		return &bar{out: f, drawn: time.Now()}
	}
	return nil
}

// update calls text only if it is time to draw.
func (b *bar) update(done float64, text func() string) {
	if b == nil || time.Since(b.drawn) < 100*time.Millisecond {
		return
	}
	const width = 24
	if !(done > 0) {
		done = 0
	}
	done = min(done, 1)
	full := int(done * width)
	line := []rune(fmt.Sprintf("[%s%s] %3.0f%%  %s", strings.Repeat("#", full), strings.Repeat(".", width-full), 100*done, text()))
	if columns, _, err := term.GetSize(int(b.out.Fd())); err == nil && columns > 0 {
		line = line[:min(len(line), columns-1)]
	}
	fmt.Fprintf(b.out, "\r%s\x1b[K", string(line))
	b.drawn, b.shown = time.Now(), true
}

func (b *bar) clear() {
	if b != nil && b.shown {
		fmt.Fprint(b.out, "\r\x1b[K")
	}
}
