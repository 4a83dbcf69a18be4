package frame

import (
	"fmt"
	"io"
	"maps"
	"slices"
)

// Field is a variable that a checkpoint keeps, as a fixed number of float64s.
type Field struct {
	get func() []float64
	set func(values []float64)
}

// Number is the Field for *v.
func Number[T ~float64 | ~int](v *T) Field {
	return Field{func() []float64 { return []float64{float64(*v)} }, func(values []float64) { *v = T(values[0]) }}
}

// Flag is the Field for *v, which is kept as 0 or 1.
func Flag(v *bool) Field {
	return Field{func() []float64 {
		if *v {
			return []float64{1}
		}
		return []float64{0}
	}, func(values []float64) { *v = values[0] != 0 }}
}

// Array is the Field for the values of v.
func Array(v []float64) Field {
	return Field{func() []float64 { return v }, func(values []float64) { copy(v, values) }}
}

// Ints is the Field for the values of v.
func Ints(v []int) Field {
	return Field{func() (values []float64) {
		for _, n := range v {
			values = append(values, float64(n))
		}
		return values
	}, func(values []float64) {
		for k, n := range values {
			v[k] = int(n)
		}
	}}
}

// Fields is some state, by name. The parts of a program each name their own, and only a Layout
// says where they lie in a file.
type Fields map[string]Field

// Add takes in a part's fields, with a prefix before their names.
func (f Fields) Add(prefix string, part Fields) Fields {
	for name, field := range part {
		f[prefix+name] = field
	}
	return f
}

// Layout lists, for each array of a record, the fields that lie in it end to end.
type Layout [][]string

// Arrays appends an array for each name.
func (l Layout) Arrays(names ...string) Layout {
	for _, name := range names {
		l = append(l, []string{name})
	}
	return l
}

// Holding returns r with the fields as its arrays. It panics unless the layout has each of them
// once and no other, so that no state can be forgotten.
func (r Record) Holding(fields Fields, layout Layout) Record {
	if laid, named := slices.Sorted(slices.Values(slices.Concat(layout...))), slices.Sorted(maps.Keys(fields)); !slices.Equal(laid, named) {
		panic(fmt.Sprintf("frame: a %q record has places for %q, but the fields are %q", r.Kind, laid, named))
	}
	r.fields, r.layout, r.Arrays = fields, layout, make([][]float64, len(layout))
	for k, names := range layout {
		if len(names) == 1 { // which may be large
			r.Arrays[k] = fields[names[0]].get()
			continue
		}
		for _, name := range names {
			r.Arrays[k] = append(r.Arrays[k], fields[name].get()...)
		}
	}
	return r
}

// Restore is Read into the fields that the record is Holding. After an error they are unchanged.
func (r Record) Restore(in io.Reader) error {
	arrays, err := r.Read(in)
	if err != nil {
		return err
	}
	for k, names := range r.layout {
		for _, name := range names {
			field := r.fields[name]
			n := len(field.get())
			field.set(arrays[k][:n])
			arrays[k] = arrays[k][n:]
		}
	}
	return nil
}
