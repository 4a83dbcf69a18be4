package kernel

import "time"

// Step does one iteration on every node, and allocates nothing. It does not
// look for divergence, as Run does. Only a Transport can make it fail, and the
// solver is then of no more use.
func (s *Solver) Step() error {
	if !s.plan.Trials || !s.schedule.pool.Trial.Due() {
		return s.iteration()
	}
	start := time.Now()
	err := s.iteration()
	s.schedule.pool.Trial.Record(time.Since(start))
	return err
}

func (s *Solver) iteration() error {
	sc := &s.schedule
	s.step.alpha = s.Alpha()
	if s.options.Decay != 0 {
		s.step.alpha /= 1 + s.options.Decay*float64(s.step.iteration)
	}
	if sc.adapt != nil {
		sc.pool.Run(sc.adapt)
	}
	if sc.panels != nil {
		sc.panels.sweep(sc.pool)
	} else if err := s.sweepBlocks(); err != nil {
		return err
	}
	s.step.iteration++
	return nil
}

func (s *Solver) sweepBlocks() error {
	if sc := &s.schedule; !s.network.Shared() {
		sc.pool.Run(sc.interior)
	} else {
		if err := s.network.startExchange(); err != nil {
			return err
		}
		sc.pool.Run(sc.interior)
		if err := s.network.finishExchange(); err != nil {
			return err
		}
		sc.pool.Run(sc.boundary)
	}
	s.state.flip()
	return nil
}
