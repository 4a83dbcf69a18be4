package kernel

import (
	"errors"
	"fmt"

	"github.com/dsa/dsa/internal/backend"
)

// Errors that this package wraps, for errors.Is.
var (
	// ErrProblem is a fault in the data or the functions.
	ErrProblem = errors.New("invalid problem")
	// ErrOption is a setting that is out of range or does not suit the problem.
	ErrOption = errors.New("invalid setting")
	// ErrUnavailable is a back end or transport that this build or CPU lacks.
	ErrUnavailable = backend.ErrUnavailable
	// ErrDiverged means that the step size is too large, or that too many links fail.
	ErrDiverged = errors.New("the iterates diverged")
)

func wrap(kind, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", kind, cause)
}

// nonNegative checks a setting.
func nonNegative(name string, v float64) error {
	if v >= 0 && finite(v) {
		return nil
	}
	return fmt.Errorf("%w: %s must be finite and not negative, but is %v", ErrOption, name, v)
}

func finite(v float64) bool { return v*0 == 0 }
