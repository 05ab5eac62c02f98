package training

import (
	"context"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/simulate"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// record is what training needs of one date.
type record struct {
	// due has no Value unless the date has a decision.
	due model.Due
	// offered is set where no stop has come before the decision.
	offered     graph.Ref
	martingales []graph.Ref
	// inferred is the same as features, unless those are the user's.
	features, inferred regressors.Set
}

func (r *record) refs() []graph.Ref {
	ledger := []graph.Ref{r.due.Cash, r.due.Stop, r.due.Value, r.due.Discount, r.offered}
	return slices.Concat(ledger, r.martingales, r.features.Values, r.features.Flags, r.inferred.Values)
}

// script is the program that simulates training paths, and what its outputs mean.
type script struct {
	model     *model.Model
	records   []record // By date.
	scattered bool     // The paths start from a scatter of spots.
	european  bool     // The one martingale is the closed form of the closing payment.

	program *vm.Program
	outputs []graph.Ref // These have no repeats within a date, and no constants.
	firstOf []int       // This is each date's first output, and one more entry that ends the last.
}

// newScript follows the contract with no early exercise. Each asset starts from a lognormal scatter about its spot, if
// given the widths of one.
func newScript(selector *regressors.Selector, scatter []float64) (*script, error) {
	m := selector.Model
	s := &script{model: m, scattered: scatter != nil, european: selector.European != nil}
	p := m.Scattered(scatter)
	martingales := selector.Martingales(p)
	var outputs []vm.Output
	for d, entry := range p.Settle(nil, nil).Entries {
		exercisable, last := m.Contract.Dates[d].Exercisable, d == len(m.Contract.Dates)-1
		r := record{due: entry.Due}
		if exercisable && !last {
			r.offered = entry.Offered
			r.features = selector.Features(p, d)
			r.inferred = r.features
			if !r.features.Inferred && !regressors.IsTextbook(m) {
				r.inferred = selector.Infer(p, d)
				r.inferred.Values = append(r.inferred.Values, r.inferred.Flags...)
			}
		} else {
			r.due.Value = graph.Const(0)
		}
		if exercisable || last || !r.due.Stop.Is(0) {
			r.martingales = martingales(d)
		}
		s.records = append(s.records, r)
		s.firstOf = append(s.firstOf, len(s.outputs))
		for _, ref := range r.refs() {
			if !ref.IsConst() && !slices.Contains(s.outputs[s.firstOf[d]:], ref) {
				s.outputs = append(s.outputs, ref)
				outputs = append(outputs, vm.Output{Value: ref, Stage: m.Grid.Point[d]})
			}
		}
	}
	s.firstOf = append(s.firstOf, len(s.outputs))
	var err error
	s.program, err = m.Setup.Program(outputs)
	return s, err
}

// martingales is how many there are.
func (s *script) martingales() int { return len(s.records[len(s.records)-1].martingales) }

// widest is the most outputs that a date has.
func (s *script) widest() (most int) {
	for d := range s.records {
		most = max(most, s.firstOf[d+1]-s.firstOf[d])
	}
	return most
}

// output is the place among the program's outputs of one of a date's values that is not constant.
func (s *script) output(d int, ref graph.Ref) int {
	return s.firstOf[d] + slices.Index(s.outputs[s.firstOf[d]:], ref)
}

// history holds a script's outputs on the training paths, one stretch of dates at a time.
type history struct {
	script  *script
	paths   int
	length  int // Of a column.
	threads int

	from   int // The first date held.
	stored []float64
}

func newHistory(s *script, paths, threads int) *history {
	length := regression.Padded(paths)
	room := min(len(s.outputs)*length, max(storedValues, s.widest()*length))
	return &history{script: s, paths: paths, length: length, threads: threads, from: len(s.records), stored: make([]float64, room)}
}

// reach makes sure that a date is held. Dates are asked for from the last to the first.
func (h *history) reach(ctx context.Context, d int) error {
	if d >= h.from {
		return nil
	}
	s := h.script
	end := s.firstOf[d+1]
	h.from = d
	for h.from > 0 && (end-s.firstOf[h.from-1])*h.length <= storedValues {
		h.from--
	}
	begin := s.firstOf[h.from]
	if begin == end {
		return nil
	}
	return simulate.Training(ctx, s.model, s.program, h.length, h.threads, func(output, firstPath int, values []float64) bool {
		if output >= begin {
			copy(h.stored[(output-begin)*h.length+firstPath:], values)
		}
		return output < end-1
	})
}

// column is one of the values in the record of a date that is held.
func (h *history) column(d int, ref graph.Ref) column {
	if x, isConst := ref.Value(); isConst {
		return column{x}
	}
	place := h.script.output(d, ref) - h.script.firstOf[h.from]
	return h.stored[place*h.length:][:h.length]
}

// vector is a new column of zeros.
func (h *history) vector() column { return make(column, h.length) }
