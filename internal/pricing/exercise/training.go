package exercise

import (
	"context"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// Training keeps at most storedValues numbers of its paths, and works on at most workingValues more:
// 160 MB in all. A longer history is simulated again for each stretch of dates.
const (
	storedValues  = 12 << 20
	workingValues = 8 << 20
)

// record is what training needs of one date.
type record struct {
	cash, stop, value graph.Ref
	running           graph.Ref // no stop has come yet
	martingales       []graph.Ref
	features
}

func (r *record) refs() []graph.Ref {
	return slices.Concat([]graph.Ref{r.cash, r.stop, r.value, r.running}, r.martingales, r.values, r.flags)
}

// history is the training paths, one stretch of dates at a time.
type history struct {
	*design
	records   []record
	paths     int
	threads   int
	scattered bool

	program *vm.Program
	outputs []graph.Ref // without repeats within a date
	firstOf []int       // each date's first output; one more entry ends the last
	given   func(first, point int, dst []float64)

	from   int // the first date held
	stored []float64
	arena  arena
}

// newHistory starts each asset's paths from a lognormal scatter about its spot, if given the widths of one.
func newHistory(s *design, scatter []float64, threads int) (*history, error) {
	m, h := s.model, &history{design: s, threads: threads, scattered: scatter != nil}
	p := m.Scattered(scatter)
	martingales, running := s.martingales(p), graph.Bool(true)
	var outputs []vm.Output
	for d, date := range m.Contract.Dates {
		r := record{cash: p.Of(m.Compiled.Cash[d]), stop: p.Of(date.Stop)}
		running = graph.And(running, graph.Not(r.stop))
		last := d == len(m.Contract.Dates)-1
		if date.Exercisable && !last {
			r.value, r.running, r.features = p.Of(date.Value), running, s.features(p, d)
		}
		if date.Exercisable || last || !r.stop.Is(0) {
			r.martingales = martingales(d)
		}
		h.records, h.firstOf = append(h.records, r), append(h.firstOf, len(h.outputs))
		for _, ref := range r.refs() {
			if !ref.IsConst() && !slices.Contains(h.outputs[h.firstOf[d]:], ref) {
				h.outputs, outputs = append(h.outputs, ref), append(outputs, vm.Output{Value: ref, Stage: m.Grid.Point[d]})
			}
		}
	}
	h.firstOf = append(h.firstOf, len(h.outputs))
	var err error
	if h.given, err = m.GivenColumns(); err != nil {
		return nil, err
	}
	h.program, err = vm.Compile(m.Setup.Kernels, outputs)
	return h, err
}

// hold makes room for so many paths, until the arena is released.
func (h *history) hold(paths int) {
	h.paths, h.from, h.arena = paths, len(h.records), arena{}
	h.stored = h.arena.take(min(len(h.outputs)*h.padded(), max(storedValues, h.widest()*h.padded())))
}

// widest is the most outputs that a date has.
func (h *history) widest() (most int) {
	for d := range h.records {
		most = max(most, h.firstOf[d+1]-h.firstOf[d])
	}
	return most
}

// padded is the length of a stored column.
func (h *history) padded() int { return wholeBlocks(h.paths) }

func wholeBlocks(paths int) int { return (paths + vm.Block - 1) / vm.Block * vm.Block }

// reach makes sure that a date is held. Dates are asked for from the last to the first.
func (h *history) reach(ctx context.Context, d int) error {
	if d >= h.from {
		return nil
	}
	end, length := h.firstOf[d+1], h.padded()
	for h.from = d; h.from > 0 && (end-h.firstOf[h.from-1])*length <= storedValues; {
		h.from--
	}
	begin := h.firstOf[h.from]
	machines := make([]*vm.Machine, h.threads)
	key := random.Root(h.model.Setup.Terms.Simulation.Seed, random.Training)
	return parallel.For(ctx, h.threads, length/vm.Block*min(end-begin, 1), func(thread, block int) error {
		if machines[thread] == nil {
			machines[thread] = h.program.NewMachine()
		}
		machine := machines[thread]
		machine.Columns = func(point int, dst []float64) { h.given(block*vm.Block, point, dst) }
		machine.Seed(key.Child(block).Child(0))
		machine.Run(func(output int, values []float64) bool {
			if output >= begin {
				copy(h.stored[(output-begin)*length+block*vm.Block:], values)
			}
			return output < end-1
		})
		return nil
	})
}

func (h *history) column(d int, ref graph.Ref) column {
	if x, isConst := ref.Value(); isConst {
		return column{x}
	}
	return h.stored[(h.output(d, ref)-h.firstOf[h.from])*h.padded():][:h.padded()]
}

// output is the place among the program's outputs of one of a date's values that is not constant.
func (h *history) output(d int, ref graph.Ref) int {
	return h.firstOf[d] + slices.Index(h.outputs[h.firstOf[d]:], ref)
}
