package site

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/seat"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/plan"
	"github.com/dsa/dsa/site/internal/schema"
)

// member is a site with its samples, before any network.
type member struct {
	Options
	plan   *plan.Plan
	id     int
	limits Limits
	family loss.Family

	given        *dataset.Set // as it was read, with its weights
	givenWeights []float64

	own     *schema.Own
	weights []float64
	leftOut int // rows of its file
}

// ownFault is one in a site's input. Its text may quote the samples, so the others are told something else.
type ownFault struct {
	error
	told    string // follows the site's name
	differs bool   // the file and the plan disagree, so the fault may be the plan's
}

func (f *ownFault) Unwrap() error { return f.error }

func newMember(p *Plan, o Options) (*member, error) {
	if p == nil || p.plan == nil || o.Read == nil {
		return nil, fmt.Errorf("%w: a site needs a plan, and a way to read its samples", kernel.ErrOption)
	}
	m := &member{Options: o, plan: p.plan, limits: *cmp.Or(o.Limits, new(DefaultLimits()))}
	var err error
	m.family, _ = loss.ParseFamily(m.plan.Loss) // the plan has been checked
	if m.id, err = m.plan.Find(o.Name); err == nil {
		_, _, err = backend.Pick(o.Backend, 0, 0)
	}
	if l := m.limits; min(l.Rows, l.LevelRows, l.RowsPerWeight, o.Threads) < 0 {
		err = errors.New("neither a site's limits nor its threads can be negative")
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return m, nil
}

func (m *member) note(lines ...string) {
	for _, line := range lines {
		if m.Note != nil {
			m.Note(table.Printable(line))
		}
	}
}

// read returns an ownFault for samples that were found, and cannot be fitted.
func (m *member) read(ctx context.Context) error {
	set, err := m.readSet(ctx)
	if parse, ok := errors.AsType[*dataset.ParseError](err); ok {
		return readFault(parse)
	} else if err != nil {
		return err
	}
	if set == nil {
		return fmt.Errorf("%w: there is no data", kernel.ErrProblem)
	}
	m.note(set.Notes...)
	classifies := m.family.Traits().Classifies
	if _, features := set.Samples.Dims(); features > 0 {
		err = set.Samples.Validate()
	}
	if err == nil {
		schema := set.Schema()
		err = cmp.Or(schema.Validate(), labels.Check(set, !classifies))
	}
	if path := cmp.Or(m.SampleWeights, m.plan.SampleWeights); path != "" && err == nil {
		var column *dataset.Set
		if column, err = dataset.Load(ctx, path, dataset.Options{Format: "csv", Label: "none", KeepTotals: true, Encoding: set.Reading.Encoding}); err != nil {
			return err
		}
		m.weights, err = labels.Weights(set, column, path)
	}
	unsuited := func(err error) error {
		return &ownFault{error: err, told: "has labels or weights that do not suit the plan's loss" + seeThere}
	}
	if err != nil {
		return unsuited(err)
	}
	m.weights = labels.Product(m.weights, set.Weights)
	if m.given, m.givenWeights = set, m.weights; m.plan.StandardErrors != "" { // before the limits count rows
		if set, m.weights, err = tabular.Complete(set, m.weights, nil); err != nil {
			return &ownFault{error: err, told: "has no complete row" + seeThere}
		}
		m.leftOut = len(m.given.Unlabelled) + len(m.given.Labels) - len(set.Labels)
	}
	if m.own, err = schema.Survey(set, m.weights, classifies, m.limits.LevelRows); err != nil {
		return unsuited(err)
	}
	const ample = 1 << 16 // no Hessian is larger, so more would only tell of the rows
	m.own.Description.MostInHessian = ample
	if m.limits.RowsPerWeight > 0 {
		m.own.Description.MostInHessian = uint32(min(m.own.Rows/m.limits.RowsPerWeight, ample))
	}
	return nil
}

// readSet lets a site have a LIBSVM file, though the plan names columns for the others' tables.
func (m *member) readSet(ctx context.Context) (*dataset.Set, error) {
	o := m.plan.Reading()
	set, err := m.Read(ctx, o)
	if !errors.Is(err, dataset.ErrParse) || o.Label == "" && o.Ignore == nil {
		return set, err
	}
	byName := func(column string) bool { return strings.Trim(column, "0123456789-") != "" } // a place could be that of a feature
	o.Format, o.Label, o.Ignore = "libsvm", "", slices.DeleteFunc(o.Ignore, byName)
	if set, again := m.Read(ctx, o); again == nil && set != nil && set.Format == o.Format {
		m.note("the plan's label and ignore are for tables, and do not apply to this LIBSVM file")
		return set, nil
	}
	return nil, err
}

const seeThere = "; the details are shown only there"

func readFault(err *dataset.ParseError) *ownFault {
	switch {
	case err.Absent:
		return &ownFault{err, fmt.Sprintf("lacks the column %q, which the plan names", err.Column), true}
	case err.Column != "":
		return &ownFault{error: err, told: fmt.Sprintf("has cells in the column %q that cannot be read as one kind", err.Column) + seeThere}
	}
	return &ownFault{error: err, told: "cannot read its file" + seeThere}
}

// size is a model's weights and intercepts. Where classes are each fitted against the rest, it is those of one.
func (m *member) size(features, classes int) (weights int, needsHessian bool) {
	_, scores := m.family.Shape(max(2, classes))
	withIntercepts := int(min(int64(features+1)*int64(scores), math.MaxInt32))
	if needsHessian = withIntercepts <= seat.Narrow || m.plan.StandardErrors != ""; m.plan.NoIntercept {
		return withIntercepts - scores, needsHessian
	}
	return withIntercepts, needsHessian
}

// refusal is why the site will not join, as far as its own samples show. It is an ownFault or nil.
func (m *member) refusal() error {
	if m.own.Rows < max(1, m.limits.Rows) {
		err := fmt.Errorf("%w: %s has %d rows, and joins only with at least %d; --min-rows sets that", kernel.ErrProblem, m.Name, m.own.Rows, max(1, m.limits.Rows))
		return &ownFault{error: err, told: "has fewer rows than its own limit, and does not join"}
	}
	return m.checkHessian(m.own.LeastFeatures(), len(m.own.Classes.Named))
}

func (m *member) checkHessian(features, classes int) error {
	weights, needed := m.size(features, classes)
	if !needed || weights <= int(m.own.Description.MostInHessian) {
		return nil
	}
	err := fmt.Errorf("%w: %s has %d rows, and sends a Hessian of %d weights only with at least %d rows a weight; leave columns out, or lower --min-rows-per-weight",
		kernel.ErrProblem, m.Name, m.own.Rows, weights, m.limits.RowsPerWeight)
	return &ownFault{error: err, told: fmt.Sprintf("has too few rows, by its own limit, to send a Hessian of %d weights", weights)}
}

// fingerprint lets the site know later whether a model is of these samples. Without the key it is noise.
func (m *member) fingerprint(key keys.Private) []byte {
	h, set := hmac.New(sha256.New, key.Seed()), m.given
	fmt.Fprintf(h, "the samples of %s, version 1, %q %q\n", m.plan.Digest(m.id), set.Columns, set.Classes)
	_ = json.NewEncoder(h).Encode(set.Variables) // a hash takes any write, and the variables are valid
	var buffer []byte
	for i := range set.Labels {
		index, value := set.Samples.Row(i)
		for k, v := range value {
			if v != 0 {
				buffer = binary.LittleEndian.AppendUint32(buffer, uint32(rows.Column(index, k)+1))
				buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(v))
			}
		}
		buffer = exchange.AppendFloats(append(buffer, 0, 0, 0, 0), []float64{set.Labels[i], loss.Weight(m.givenWeights, i)})
		h.Write(buffer)
		buffer = buffer[:0]
	}
	h.Write(exchange.AppendFloats(nil, set.Offsets))
	for _, group := range set.Groups {
		fmt.Fprintf(h, "%q", group)
	}
	return h.Sum(nil)[:16]
}
