package kernel

import (
	"math"
	"time"
)

// Step does one iteration on every node, and allocates nothing. It does not
// look for divergence, as Run does. Only a Transport or a fault in a Rule can make
// it fail, and the solver is then of no more use.
func (s *Solver) Step() error {
	if s.options.Rule != nil {
		return s.checkedStep()
	}
	return s.timedStep()
}

func (s *Solver) timedStep() error {
	if !s.plan.Trials || !s.schedule.pool.Trial.Due() {
		return s.iteration()
	}
	start := time.Now()
	err := s.iteration()
	s.schedule.pool.Trial.Record(time.Since(start))
	return err
}

// checkedStep is for the caller's rule. It reports a Block's fault, or what the stages left undone.
func (s *Solver) checkedStep() (err error) {
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case ruleError:
			err = fault
		default:
			panic(fault)
		}
	}()
	for _, w := range s.schedule.workers {
		w.evaluated, w.proximated = 0, false
	}
	if err = s.timedStep(); err != nil {
		return err
	}
	evaluated, proximated := 0, false
	for _, w := range s.schedule.workers {
		evaluated, proximated = evaluated+w.evaluated, proximated || w.proximated
	}
	switch {
	case evaluated != s.state.nodes*len(s.state.x.panels):
		return ruleError{s.method.Name, "must take the gradient exactly once in an iteration, by an Update with an Alpha or a Gradient"}
	case s.prox != nil && !proximated:
		return ruleError{s.method.Name, "has no Update with Prox, so it takes no L1 penalty or other proximal step"}
	}
	return nil
}

func (s *Solver) iteration() error {
	s.step.alpha = s.decayed()
	if sc := &s.schedule; sc.panels != nil {
		sc.panels.sweep(sc.pool)
	} else {
		for _, st := range s.stages {
			if err := s.sweepBlocks(st); err != nil {
				return err
			}
		}
	}
	if s.step.iteration++; s.course.kept && s.step.iteration >= s.course.next-1 {
		s.notePlace()
	}
	return nil
}

// decayed is the step size of the next iteration. It is never zero, with which an Update would take no gradient.
func (s *Solver) decayed() float64 {
	if s.options.Decay == 0 {
		return s.Alpha()
	}
	return max(s.Alpha()/(1+s.options.Decay*float64(s.step.iteration-s.step.restarted)), math.SmallestNonzeroFloat64)
}

func (s *Solver) sweepBlocks(st *stage) error {
	pool := s.schedule.pool
	if st.compress != nil {
		pool.Run(st.compress)
	}
	if st.sent == nil || !s.network.Shared() {
		pool.Run(st.interior)
	} else {
		if err := s.network.startExchange(st); err != nil {
			return err
		}
		pool.Run(st.interior)
		if err := s.network.finishExchange(st); err != nil {
			return err
		}
		pool.Run(st.boundary)
	}
	for _, v := range st.flips {
		v.flip()
	}
	return nil
}
