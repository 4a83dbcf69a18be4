package dataset

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// Reading is how a table was read, which a model keeps for the tables that it is given later.
// An option overrides the field of its name.
type Reading struct {
	// Missing and FirstYear hold for every later table.
	Missing   []string `json:"missing,omitzero"`
	FirstYear int      `json:"first_year,omitempty"`
	// These settle what a later table leaves in doubt. Delimiter is one character, or empty for a comma.
	Decimal   string `json:"decimal,omitempty"`
	Delimiter string `json:"delimiter,omitempty"`
	Header    string `json:"header,omitempty"`
	Encoding  string `json:"encoding,omitempty"`
	Sheet     string `json:"sheet,omitempty"`
	// MixedLabels says that the classes were both numbers and words, such as 2 and 3+.
	MixedLabels bool `json:"mixed_labels,omitempty"`
	// Legacy is for a model whose file has no Reading. Its levels match only as they are
	// spelled, and Parquet's durations and periods are the counts that it was trained on.
	Legacy bool `json:"-"`
}

func (r *Reading) validate() error {
	if len(r.Delimiter) > 1 {
		return fmt.Errorf("the delimiter %s is not one character", quote(r.Delimiter))
	}
	return (&Options{FirstYear: r.FirstYear, Decimal: r.Decimal, Delimiter: r.Delimiter, Header: r.Header, Encoding: r.Encoding}).validate()
}

// recall joins the options with what the model remembers.
func (j *job) recall() {
	if j.Like != nil {
		j.past = j.Like.Reading
	}
	missing := slices.Clone(j.Missing)
	for k, word := range missing {
		missing[k] = textfile.Clean(word)
	}
	if missing == nil {
		missing = j.past.Missing
	}
	j.markers = cells.NewMarkers(missing)
	j.set.Reading = Reading{
		Missing: slices.Clone(missing), FirstYear: cmp.Or(j.FirstYear, j.past.FirstYear), Decimal: markNames[marks[j.Decimal]],
		Header: j.Header, Encoding: j.Encoding, Sheet: j.Sheet, Legacy: j.past.Legacy,
	}
}

// recallEncoding returns the file in training's --encoding if it would be refused for want of one, and else nil.
func (j *job) recallEncoding(ctx context.Context) (*textfile.File, error) {
	if j.past.Encoding == "" || !j.file.NeedsEncoding(ctx) {
		return nil, nil
	}
	j.note("text in " + j.past.Encoding + ", as in training")
	charset, _ := textfile.CharsetNamed(j.past.Encoding) // validate has seen it
	return textfile.Open(ctx, j.file.SectionReader, charset, j.limits)
}
