// Package dataset reads and generates samples.
//
// [Load] reads LIBSVM, CSV, ARFF, NumPy and SciPy files, compressed or not, and
// Parquet and workbooks in a program that imports dataset/parquet and dataset/xlsx. It infers what
// the file makes plain, says so in [Set.Notes], and otherwise fails with a
// message that names the command-line flag, and so the field of [Options], that
// settles the matter.
package dataset

import (
	"slices"

	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/kernel"
)

// Set is samples with their labels, and what is known of the file they are from.
type Set struct {
	// Samples is dense if at least half of the file's cells are filled, else CSR.
	Samples kernel.Samples
	// Labels holds the values of numeric labels, or indices into Classes. It is
	// nil if the file has none.
	Labels []float64
	// Offsets is added to each sample's score: the logarithm of its exposure, for a count. It is nil for none.
	Offsets []float64
	// Weights multiply the samples' losses. It is nil for all 1.
	Weights []float64
	// Groups names the group of each sample, such as its patient, or is nil. Cross-validation keeps a group
	// in one fold, and robust standard errors are clustered by them.
	Groups []string
	// Classes lists word labels in byte order. It is nil if labels are numeric.
	// Those that a caller gives are told apart exactly, letter case included.
	Classes []string
	// ClassOrder lists the labels as the file or [Options.Categorical] declared them, or is nil. Some may not occur.
	ClassOrder []string
	// LabelDigits is the width of numeric labels that are codes with leading zeros, and otherwise 0.
	LabelDigits int
	// Columns names the features if the file has a header, or if there are Variables.
	Columns []string
	// Variables says how the columns of a table became features. It is nil if each is
	// a feature as it stands.
	Variables []Variable
	// LeftOut lists the columns that [Options.Mixed] found no use for.
	LeftOut []LeftOut
	// These name the label, the offset or exposure, the weight and the group if the file has a header.
	LabelColumn, OffsetColumn, WeightColumn, GroupColumn string
	// Roles has a letter for each column of a table: f for a feature or variable, l for the
	// label, o for the offset, e for the exposure, w for the weight, g for the group and i for one ignored.
	Roles string
	// Format is one of those of [Options], and empty for generated samples.
	Format string
	// IndexBase is the index of the first feature in a LIBSVM file. It counts as
	// 1 unless Format is "libsvm".
	IndexBase int
	// Reading is how a table was read.
	Reading Reading
	// Total counts the rows of the file, selected or not, less those that are left out.
	Total int
	// Unlabelled lists the rows of the file, from 0, whose label is missing, those of totals or of weight 0,
	// and those that [Options.Complete] leaves out. They are left out, unless the file is read for a model:
	// then their label is NaN.
	Unlabelled []int
	// Notes say what was inferred, one line each, for the caller to print.
	Notes []string
}

// LeftOut is a column of a table that is empty, or else holds ids or names.
type LeftOut struct {
	Column int    // its place in Roles
	Name   string // empty if the table has no header
	Empty  bool
}

// rowGrain is enough rows to repay a goroutine.
const rowGrain = 4096

// Take returns a copy of s with these rows, in this order. Rows may repeat. The
// copy is dense if s is, and keeps its Classes, Total and Unlabelled.
func (s *Set) Take(rows []int) (*Set, error) {
	n, cols := s.Samples.Dims()
	if err := checkRows(rows, n); err != nil {
		return nil, err
	}
	out := *s
	out.Classes, out.Columns, out.Notes = slices.Clone(s.Classes), slices.Clone(s.Columns), slices.Clone(s.Notes)
	out.Variables, out.LeftOut, out.Unlabelled = slices.Clone(s.Variables), slices.Clone(s.LeftOut), slices.Clone(s.Unlabelled)
	out.ClassOrder = slices.Clone(s.ClassOrder)
	from := s.Samples.Sparse
	var size func(int) int
	if from != nil {
		size = func(i int) int { return from.Ptr[rows[i]+1] - from.Ptr[rows[i]] }
	}
	if err := out.allocate(len(rows), cols, perSample{s.Labels != nil, s.Offsets != nil, s.Weights != nil, s.Groups != nil}, size); err != nil {
		return nil, err
	}
	par.For(len(rows), rowGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if s.Labels != nil {
				out.Labels[i] = s.Labels[rows[i]]
			}
			if s.Offsets != nil {
				out.Offsets[i] = s.Offsets[rows[i]]
			}
			if s.Weights != nil {
				out.Weights[i] = s.Weights[rows[i]]
			}
			if s.Groups != nil {
				out.Groups[i] = s.Groups[rows[i]]
			}
			if from == nil {
				copy(out.Samples.Dense.Row(i), s.Samples.Dense.Row(rows[i]))
			} else {
				index, value := from.Row(rows[i])
				out.setRow(i, index, value)
			}
		}
	})
	return &out, nil
}
