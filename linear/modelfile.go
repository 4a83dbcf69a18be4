package linear

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/kernel"
)

const latestFormat = 4

// leastFormat is the first whose readers would not misread the model, with the reason.
func (m *Model) leastFormat() (format int, has string) {
	format, has = m.family().Traits().ModelFormat, fmt.Sprintf("the %s loss", m.Loss)
	switch s := &m.Schema; {
	case strings.Contains(s.Roles, "e"):
		return 4, "an exposure"
	case format <= 3 && (s.Reading.Missing != nil || s.Reading.FirstYear != 0):
		return 3, `"missing" or "first_year"`
	case format <= 3 && slices.ContainsFunc(s.Variables, func(v dataset.Variable) bool { return v.Reference != "" }):
		return 3, `a "reference"`
	case format <= 2 && len(s.Variables) > 0:
		return 2, `"variables"`
	}
	return format, has
}

// modelFile is the JSON form, which docs/formats.md describes.
type modelFile struct {
	Format       int                `json:"format"`
	Loss         kernel.Loss        `json:"loss"`
	Lambda       float64            `json:"lambda"`
	L1           float64            `json:"l1"`
	Standardized bool               `json:"standardized,omitempty"`
	Labels       []string           `json:"labels"`
	DataFormat   string             `json:"data_format,omitempty"`
	IndexBase    int                `json:"index_base"`
	LabelColumn  string             `json:"label_column,omitempty"`
	OffsetColumn string             `json:"offset_column,omitempty"`
	Roles        string             `json:"column_roles,omitempty"`
	Columns      []string           `json:"columns,omitempty"`
	Intercepts   []float64          `json:"intercepts"`
	Weights      [][]float64        `json:"weights"`
	Means        []float64          `json:"means,omitempty"`
	Deviations   []float64          `json:"deviations,omitempty"`
	Variables    []dataset.Variable `json:"variables,omitempty"`
	Reading      *dataset.Reading   `json:"reading,omitempty"`
	Inference    *inferenceFile     `json:"inference,omitempty"`
}

// Write writes the model as JSON, in a format that all later releases read.
func (m *Model) Write(w io.Writer) error {
	if err := m.validate(); err != nil {
		return err
	}
	s := m.Schema
	if s.Features == 0 && s.Format == "" { // built by hand, with no thought of files
		s.IndexBase = 1
	}
	format, _ := m.leastFormat()
	reading := &s.Reading
	if reading.Legacy {
		reading = nil
	}
	return json.NewEncoder(w).Encode(modelFile{
		format, namedLoss(m.Loss), m.Lambda, m.L1, m.Standardized, append([]string{}, m.Labels...),
		s.Format, s.IndexBase, s.LabelColumn, s.OffsetColumn, s.Roles, s.Columns, m.Intercepts, m.Weights, m.perFeature(s.Means), m.perFeature(s.Deviations), s.Variables, reading, m.inferenceFile(),
	})
}

// perFeature is nil unless it has a value for each feature of a valid model.
func (m *Model) perFeature(values []float64) []float64 {
	if len(values) != len(m.Weights[0]) {
		return nil
	}
	return values
}

// Save is Write to a file, which it replaces whole or not at all.
func (m *Model) Save(path string) error { return atomicfile.Write(path, m.Write) }

// Load is Read from a file.
func Load(path string) (*Model, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	m, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// Read reads a model that Write or LIBLINEAR wrote.
func Read(r io.Reader) (*Model, error) {
	text, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	return parse(text)
}

func parse(text []byte) (m *Model, err error) {
	var inference *inferenceFile
	switch text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff"))); {
	case bytes.HasPrefix(text, []byte("{")):
		m, inference, err = parseJSON(text)
	case bytes.HasPrefix(text, []byte("solver_type")):
		m, err = parseLIBLINEAR(string(text))
	default:
		err = fmt.Errorf("%w: it is neither JSON nor a LIBLINEAR model, in UTF-8", ErrModel)
	}
	if err == nil {
		err = m.validate()
	}
	if err != nil {
		return nil, err
	}
	s := &m.Schema
	s.Features, s.Means, s.Deviations = len(m.Weights[0]), m.perFeature(s.Means), m.perFeature(s.Deviations)
	if m.Inference, err = inference.of(m); err != nil {
		return nil, err
	}
	s.Contrasts, s.Classes = m.Inference != nil, m.Labels
	return m, nil
}

func parseJSON(text []byte) (*Model, *inferenceFile, error) {
	f := modelFile{IndexBase: 1}
	// The version comes first: a later format may give the fields other types.
	switch err := json.Unmarshal(text, &f); {
	case f.Format > latestFormat:
		return nil, nil, fmt.Errorf("%w: it has format %d, and this release reads up to %d", ErrModel, f.Format, latestFormat)
	case err != nil:
		return nil, nil, fmt.Errorf("%w: %w", ErrModel, err)
	case f.Format < 1:
		return nil, nil, fmt.Errorf(`%w: it has no "format" field`, ErrModel)
	}
	m := &Model{
		Loss: namedLoss(f.Loss), Lambda: f.Lambda, L1: f.L1, Standardized: f.Standardized, Weights: f.Weights, Intercepts: f.Intercepts,
		Schema: dataset.Schema{
			Columns: f.Columns, LabelColumn: f.LabelColumn, OffsetColumn: f.OffsetColumn, Roles: f.Roles, Format: f.DataFormat, IndexBase: f.IndexBase,
			Variables: f.Variables, Means: f.Means, Deviations: f.Deviations,
		},
	}
	if len(f.Labels) > 0 {
		m.Labels = f.Labels
	}
	if m.Schema.Reading.Legacy = true; f.Reading != nil {
		m.Schema.Reading = *f.Reading
	}
	if least, has := m.leastFormat(); f.Format < least {
		return nil, nil, fmt.Errorf("%w: it has %s, and so needs format %d", ErrModel, has, least)
	}
	return m, f.Inference, nil
}
