package linear

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/num"
)

// A LIBLINEAR model has a line of weights for each feature, and one more for the
// bias. Of two labels it lists the positive one first.

// WriteLIBLINEAR writes the model for liblinear-predict. That takes only whole
// numbers as labels, and numbers features from 1 whatever the index base was. It
// cannot hold a model that has Variables, or the multinomial or Poisson loss.
func (m *Model) WriteLIBLINEAR(w io.Writer) error {
	if err := m.validate(); err != nil {
		return err
	}
	if m.family().Traits().LIBLINEAR == "" {
		return fmt.Errorf("%w: LIBLINEAR's format has no place for the %s loss", ErrModel, m.Loss)
	}
	if len(m.Schema.Variables) > 0 {
		return fmt.Errorf("%w: LIBLINEAR's format has no place for the levels, means and dates by which this table's columns become features", ErrModel)
	}
	labels := slices.Clone(m.Labels)
	for _, l := range labels {
		if _, err := strconv.ParseInt(l, 10, 32); err != nil {
			return fmt.Errorf("%w: LIBLINEAR takes only whole numbers as labels, not %q", ErrModel, l)
		}
	}
	if len(labels) == 2 {
		slices.Reverse(labels)
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "solver_type %s\nnr_class %d\n", m.solverType(), cmp.Or(len(labels), 2))
	if len(labels) > 0 {
		fmt.Fprintf(out, "label %s\n", strings.Join(labels, " "))
	}
	cols, bias := len(m.Weights[0]), -1
	if slices.ContainsFunc(m.Intercepts, func(b float64) bool { return b != 0 }) {
		bias = 1
	}
	fmt.Fprintf(out, "nr_feature %d\nbias %d\nw\n", cols, bias)
	for j := range cols + max(bias, 0) {
		for k, row := range m.Weights {
			v := m.Intercepts[k]
			if j < cols {
				v = row[j]
			}
			fmt.Fprintf(out, "%.17g ", v)
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}

// solverType takes a valid model.
func (m *Model) solverType() string {
	traits := m.family().Traits()
	if m.L1 > 0 && traits.Classifies {
		return "L1R_" + traits.LIBLINEAR
	}
	return "L2R_" + traits.LIBLINEAR
}

// oneClass is the solver that tells inliers, labelled 1, from outliers by a threshold rho.
const oneClass = "ONECLASS_SVM"

// lossOf gives the first loss that predicts like a LIBLINEAR solver, or nil. The last word of the name decides that.
func lossOf(solver string) loss.Family {
	if solver == "MCSVM_CS" || solver == oneClass {
		solver += "_SVC"
	}
	last := func(name string) string { return name[strings.LastIndex(name, "_")+1:] }
	for _, f := range loss.Families() {
		if name := f.Traits().LIBLINEAR; name != "" && strings.HasSuffix(strings.TrimSuffix(solver, "_DUAL"), "_"+last(name)) {
			return f
		}
	}
	return nil
}

func parseLIBLINEAR(text string) (*Model, error) {
	lines, header := strings.Split(text, "\n"), map[string]string{}
	first := 1 + slices.IndexFunc(lines, func(l string) bool { return strings.TrimSpace(l) == "w" })
	for _, line := range lines[:first] {
		key, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		header[key] = strings.TrimSpace(value)
	}
	f := lossOf(header["solver_type"])
	cols, colsErr := strconv.Atoi(header["nr_feature"])
	bias, biasErr := strconv.ParseFloat(header["bias"], 64)
	switch due := cols + int(num.Bool(bias >= 0)); {
	case colsErr != nil || biasErr != nil || cols < 1:
		return nil, fmt.Errorf("%w: the LIBLINEAR header needs nr_feature, bias and w lines", ErrModel)
	case f == nil:
		return nil, fmt.Errorf("%w: LIBLINEAR's solver %q is not supported", ErrModel, header["solver_type"])
	case len(lines)-first != due:
		return nil, fmt.Errorf("%w: it has %d lines of weights, where %d are due", ErrModel, len(lines)-first, due)
	}
	m := &Model{Loss: kernel.Loss(f.Name()), Schema: dataset.Schema{Format: "libsvm", IndexBase: 1, Reading: dataset.Reading{Legacy: true}}}
	if f.Traits().Classifies {
		m.Labels = strings.Fields(strings.Clone(header["label"])) // or they would keep the whole text alive
	}
	var rho float64
	if header["solver_type"] == oneClass {
		var err error
		if rho, err = strconv.ParseFloat(header["rho"], 64); err != nil {
			return nil, fmt.Errorf("%w: LIBLINEAR's %s needs a rho line", ErrModel, oneClass)
		}
		m.Labels = []string{"1", "-1"}
	}
	width := m.rows()
	if header["solver_type"] == "MCSVM_CS" { // the one solver that scores both of two labels
		width = max(1, len(m.Labels))
	}
	rows, err := readColumns(lines, first, width)
	if err != nil {
		return nil, err
	}
	for _, row := range rows[:m.rows()] {
		if len(rows) == 2 {
			for j, v := range rows[1] {
				row[j] -= v
			}
		}
		m.Weights, m.Intercepts = append(m.Weights, row[:cols:cols]), append(m.Intercepts, 0-rho)
		if bias >= 0 {
			m.Intercepts[len(m.Weights)-1] += bias * row[cols]
		}
	}
	if len(m.Labels) == 2 {
		slices.Reverse(m.Labels)
	}
	return m, nil
}

// readColumns reads the lines from first on, and returns each column.
func readColumns(lines []string, first, width int) ([][]float64, error) {
	columns := make([][]float64, width)
	for n := first; n < len(lines); n++ {
		fields := strings.Fields(lines[n])
		if len(fields) != width {
			return nil, fmt.Errorf("%w: line %d has %d weights, not %d", ErrModel, n+1, len(fields), width)
		}
		for k, field := range fields {
			v, err := strconv.ParseFloat(field, 64)
			if err != nil {
				return nil, fmt.Errorf("%w: line %d: %q is not a number", ErrModel, n+1, field)
			}
			columns[k] = append(columns[k], v)
		}
	}
	return columns, nil
}
