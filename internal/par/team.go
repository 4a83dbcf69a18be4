package par

// Team is a Pool for loops of any length. Loops that follow each other should share
// one, since the idle helpers of two would compete for the cores.
type Team struct {
	pool *Pool
	task func(part int) // built once, so that a loop allocates nothing
	n    int
	body func(k int)
}

// NewTeam returns a team of at most that many threads.
func NewTeam(threads int) *Team {
	const partsPerThread = 4 // so that a fast thread can help a slow one
	t := &Team{pool: NewPool(threads, partsPerThread)}
	t.task = func(part int) {
		for k, parts := t.n*part/len(t.pool.parts), len(t.pool.parts); k < t.n*(part+1)/parts; k++ {
			t.body(k)
		}
	}
	return t
}

// Threads is the most that run at once.
func (t *Team) Threads() int { return len(t.pool.helpers) + 1 }

// Each calls body for every k below n, and waits. Calls must not be nested.
func (t *Team) Each(n int, body func(k int)) {
	if n == 1 || t.Threads() == 1 {
		for k := range n {
			body(k)
		}
		return
	}
	t.n, t.body = n, body
	t.pool.Run(t.task)
	t.body = nil
}
