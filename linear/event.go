package linear

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/kernel"
)

// Classes are fitted in increasing order, whichever is the event or the reference, and the model is put in
// the order that was asked for afterwards. So a checkpoint does not depend on it.

// orderClasses returns the model's labels with the reference first, and of two the event last. It takes the
// order that the file declared, or nil.
func (f *job) orderClasses(declared []string) ([]string, error) {
	names, schema := f.model.Labels, &f.model.Schema
	chosen, place := f.Positive, 1
	for _, column := range slices.Sorted(maps.Keys(f.ReferenceLevels)) {
		if isLabelColumn(schema, column) && chosen != "" {
			return nil, fmt.Errorf("%w: choose the positive class or the reference class, but not both", kernel.ErrOption)
		} else if isLabelColumn(schema, column) {
			chosen, place = f.ReferenceLevels[column], 0
		}
	}
	compared := len(names) == 2 || f.Loss == Multinomial && f.StandardErrors != ""
	k := labels.Index(names, chosen)
	switch {
	case chosen == "" && compared:
		return labels.DeclaredFirst(names, declared), nil
	case chosen == "":
		return names, nil
	case names == nil:
		return nil, fmt.Errorf("%w: the %s loss has no classes, so none is positive or the reference", kernel.ErrOption, f.loss.Name())
	case k < 0:
		return nil, fmt.Errorf("%w: there is no class %q; the classes are %s", kernel.ErrOption, chosen, strings.Join(names, ", "))
	case !compared || place == 1 && len(names) > 2:
		return nil, fmt.Errorf("%w: one of two classes can be positive, and there are %d; with the multinomial loss, a reference level for the label's column chooses the class that the others are compared with",
			kernel.ErrOption, len(names))
	}
	others := slices.DeleteFunc(labels.DeclaredFirst(names, declared), func(name string) bool { return name == names[k] })
	return slices.Insert(others, place, names[k]), nil
}

// inOrder returns a model that predicts as m does, and has its labels in that order.
func (m *Model) inOrder(order []string) *Model {
	if slices.Equal(order, m.Labels) {
		return m
	}
	out := m.blank()
	out.Labels = order
	for row := range out.Weights {
		from, sign := 0, -1.0
		if !m.binary() {
			from, sign = slices.Index(m.Labels, order[row]), 1
		}
		x := append(slices.Clone(m.Weights[from]), m.Intercepts[from])
		floats.Scale(sign, x)
		out.setRow(row, x)
	}
	return out
}

// inOrder returns the job with its model and targets so ordered, for the standard errors.
func (f *job) inOrder() *job {
	if slices.Equal(f.classOrder, f.model.Labels) {
		return f
	}
	ordered, places := *f, make([]float64, len(f.classOrder))
	for k, name := range f.model.Labels {
		places[k] = float64(slices.Index(f.classOrder, name))
	}
	ordered.model, ordered.targets = f.model.inOrder(f.classOrder), make([]float64, len(f.targets))
	for i, class := range f.targets {
		ordered.targets[i] = places[int(class)]
	}
	return &ordered
}
