package exchange

import (
	"context"
	"time"
)

// Watcher is a Transport whose waits a context can end.
type Watcher interface {
	// Watch ties the waits that follow to ctx, in place of any earlier context.
	Watch(ctx context.Context)
}

// Watch ties g's waits to ctx, if it is a Watcher.
func Watch(ctx context.Context, g Group) {
	if w, ok := g.(Watcher); ok {
		w.Watch(ctx)
	}
}

// Unwatch undoes Watch. Ranks call it once they have agreed to stop, so that no save is cut short.
func Unwatch(g Group) { Watch(context.Background(), g) }

// Patience decides when a Watcher gives up a wait. That is not as soon as the context ends:
// ranks that answer are told at their next check, and then stop together with their work saved.
// The zero value never gives up.
type Patience struct {
	Context context.Context
	longest time.Duration // of the waits that were answered
}

// Answered notes how long a wait took.
func (p *Patience) Answered(after time.Duration) { p.longest = max(p.longest, after) }

// Done is closed when the context ends.
func (p *Patience) Done() <-chan struct{} {
	if p.Context == nil {
		return nil
	}
	return p.Context.Done()
}

// Grace is how long a wait may go on after that. It grows with the lag that the ranks have shown.
func (p *Patience) Grace() time.Duration {
	const least, lags = 5 * time.Second, 10
	return max(least, lags*p.longest)
}
