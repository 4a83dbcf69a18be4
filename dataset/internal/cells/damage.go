package cells

import "fmt"

// Damage words the errors of a format's library. It is what the file is called.
type Damage string

// Describe takes such an error.
func (d Damage) Describe(err error) error {
	return fmt.Errorf("the %s is damaged, or uses what cannot be read here: %.200q", d, err.Error())
}

// Recover is to be deferred. It turns a panic, which the libraries have for some malformed files,
// into the error.
func (d Damage) Recover(err *error) {
	if cause := recover(); cause != nil {
		*err = d.Describe(fmt.Errorf("%v", cause))
	}
}
