package engine

import (
	"context"
	"errors"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/result"
)

// sensitivity is the Greeks of one input: differences of prices under moves of it, on the same draws.
type sensitivity struct {
	models []*model.Model
	greeks []greek
}

// greek weights each model's gain over the unmoved one.
type greek struct {
	kind, of string
	weights  []float64
}

func (g greek) label() string { return strings.TrimSpace(g.kind + " " + g.of) }

// stencil is a finite difference: its moves in steps, and the weights of their gains for each derivative.
type stencil struct{ steps, first, second []float64 }

// Each list is in the order of preference. The later ones serve an input at the edge of its range.
var (
	oneWay  = []stencil{{[]float64{1}, []float64{1}, nil}, {[]float64{-1}, []float64{-1}, nil}}
	central = []stencil{
		{[]float64{1, -1}, []float64{0.5, -0.5}, []float64{1, 1}},
		{[]float64{1, 2}, []float64{2, -0.5}, []float64{-2, 1}},
		{[]float64{-1, -2}, []float64{-2, 0.5}, []float64{-2, 1}},
	}
	// fivePoint's bias goes with the fourth power of the step: Fornberg (1988), table 1.
	fivePoint = slices.Insert(slices.Clone(central), 0,
		stencil{[]float64{1, -1, 2, -2}, []float64{2.0 / 3, -2.0 / 3, -1.0 / 12, 1.0 / 12}, []float64{4.0 / 3, 4.0 / 3, -1.0 / 12, -1.0 / 12}})
	// These stay on one side: Fornberg, table 3.
	threeUp   = stencil{[]float64{1, 2, 3}, []float64{3, -1.5, 1.0 / 3}, []float64{-5, 4, -1}}
	threeDown = stencil{[]float64{-1, -2, -3}, []float64{-3, 1.5, -1.0 / 3}, []float64{-5, 4, -1}}
)

// differentiate uses the first stencil whose moves are all valid. With second set, it also gives the second
// derivative under that name.
func (s *Session) differentiate(m *model.Model, move model.Move, h float64, stencils []stencil, kind, second, of string) (*sensitivity, error) {
	// A smaller move may fit where the valid range is narrow, as around a nearly singular correlation.
	for _, h := range []float64{h, h / 16} {
	nextStencil:
		for _, stencil := range stencils {
			var found sensitivity
			for _, steps := range stencil.steps {
				move.By = steps * h
				moved, err := m.Moved(move)
				if _, refused := errors.AsType[*source.Error](err); refused || errors.Is(err, model.ErrOutOfRange) {
					continue nextStencil
				} else if err != nil {
					return nil, err
				}
				found.models = append(found.models, moved)
			}
			found.greeks = []greek{{kind, of, floats.ScaleTo(slices.Clone(stencil.first), 1/h, stencil.first)}}
			if second != "" {
				found.greeks = append(found.greeks, greek{second, of, floats.ScaleTo(slices.Clone(stencil.second), 1/(h*h), stencil.second)})
			}
			return &found, nil
		}
	}
	s.warn("%s is left out: the process is not valid on either side of its value", greek{kind: kind, of: of}.label())
	return nil, nil
}

// planGreeks groups the sensitivities into sets that are each compiled into one program, where they
// share their draws and whatever else a move leaves alone.
func (s *Session) planGreeks(p *pricing) (sets [][]*sensitivity, err error) {
	b, err := s.sizeBumps(p)
	if err != nil {
		return nil, err
	}
	m, room := b.model, 0
	perSet := min(max(graph.MaxNodes/4/(3*p.nodes+1), 1), 12)
	add := func(move model.Move, h float64, stencils []stencil, kind, second, of string) {
		var found *sensitivity
		if err == nil {
			found, err = s.differentiate(m, move, h, stencils, kind, second, of)
		}
		if found == nil {
			return
		}
		if room == 0 {
			sets, room = append(sets, nil), perSet
		}
		sets[len(sets)-1], room = append(sets[len(sets)-1], found), room-1
	}
	spots, others := central, central
	if b.width == wideBump {
		spots = fivePoint
	} else if b.pathwise {
		others = oneWay
	}
	for slot, asset := range m.Market.Assets {
		h, stencils := b.spotMove(slot, spots)
		add(model.Move{Input: market.Input{Kind: market.Spot, Name: asset.Name}}, h, stencils, "delta", "gamma", asset.Name)
	}
	for _, parameter := range m.Parameters {
		kind := map[bool]string{false: "vega", true: "correlation"}[parameter.Input.Kind == market.Correlation]
		add(model.Move{Input: parameter.Input}, b.parameter(parameter), others, kind, "", parameter.Input.Label())
	}
	add(model.Move{Input: market.Input{Kind: market.Rate}}, b.rate(), others, "rho", "", "")
	add(model.Move{Input: market.Input{Kind: market.Time}}, b.time(), others, "theta", "", "")
	return sets, err
}

func (s *Session) compileGreeks(e *estimator, set []*sensitivity) (*measure, error) {
	g := graph.New()
	draws := e.draws(g)
	value := func(m *model.Model) graph.Ref {
		return e.lane(g, m, draws, len(e.coefficients) > 0).controlled(e.coefficients, false)
	}
	base := value(e.model)
	var w wanted
	for _, one := range set {
		gains := make([]graph.Ref, len(one.models))
		for i, m := range one.models {
			gains[i] = graph.Exact(kernel.Sub, value(m), base)
		}
		for _, greek := range one.greeks {
			var sum graph.Ref
			for i, weight := range greek.weights {
				sum = graph.Add(sum, graph.Scale(gains[i], weight))
			}
			w.tracked = append(w.tracked, sum)
		}
	}
	return e.compile(w, len(draws), s.options.Threads)
}

// addGreeks runs the price's own batches again, for each set.
func (s *Session) addGreeks(ctx context.Context, r *run, p *Priced) error {
	sets, err := s.planGreeks(r.pricing)
	if err != nil {
		return err
	}
	greeks := &result.Greeks{Delta: map[string]result.Estimate{}, Gamma: map[string]result.Estimate{}, Vega: map[string]result.Estimate{}}
	for _, asset := range s.setup.Terms.Product.Assets { // which the price no longer depends on
		if name := s.setup.Terms.Market.Assets[asset].Name; s.model.Grid.Last() == 0 && len(s.setup.Assets) == 0 {
			greeks.Delta[name], greeks.Gamma[name], greeks.Vega[name] = result.Estimate{}, result.Estimate{}, result.Estimate{}
		}
	}
	var swamped []string
	for id, set := range sets {
		t, err := s.runGreeks(ctx, r, p, sets, id)
		if err != nil {
			return err
		}
		i := 0
		for _, one := range set {
			for _, greek := range one.greeks {
				estimate := result.Estimate{Value: t.units().Mean[i], StdErr: t.units().StdErr(i)}
				p.Errors[greek.label()] = t.shares(append(make([]float64, i), 1), estimate.StdErr)
				if rounding := 1e-13 * math.Abs(p.Price*greek.weights[0]); estimate.StdErr > max(math.Abs(estimate.Value)/2, rounding) {
					swamped = append(swamped, greek.label())
				}
				SetGreek(greeks, greek.label(), estimate)
				i++
			}
		}
	}
	if len(swamped) > 0 {
		s.warn("the error swamps the value of %s; more paths would tell it from 0", strings.Join(swamped, ", "))
	}
	greeks.ImpliedVol, p.Greeks = s.impliedVol(&p.Result), greeks
	return nil
}

func (s *Session) runGreeks(ctx context.Context, r *run, p *Priced, sets [][]*sensitivity, id int) (*tally, error) {
	ms, err := s.compileGreeks(r.estimator, sets[id])
	t := new(tally)
	for i := 0; i < len(r.batches) && err == nil; i++ {
		err = s.run(ctx, ms, id+1, r.batches[i], t, func(float64) {
			done := (float64(id) + t.Lanes.N/r.tally.Lanes.N) / float64(len(sets))
			s.report(result.Progress{Phase: "greeks", Done: done, Paths: p.Paths, Price: p.Price, StdErr: p.StdErr})
		})
	}
	return t, err
}

// SetGreek stores a Greek by its label, such as "delta S" or "rho".
func SetGreek(g *result.Greeks, label string, estimate result.Estimate) {
	kind, of, _ := strings.Cut(label, " ")
	byName := map[string]*map[string]result.Estimate{"delta": &g.Delta, "gamma": &g.Gamma, "vega": &g.Vega, "correlation": &g.Correlation}[kind]
	switch {
	case kind == "rho":
		g.Rho = estimate
	case kind == "theta":
		g.Theta = estimate
	case *byName == nil:
		*byName = map[string]result.Estimate{of: estimate}
	default:
		(*byName)[of] = estimate
	}
}

// EachGreek yields the Greeks by label, in a fixed order.
func EachGreek(g *result.Greeks) iter.Seq2[string, result.Estimate] {
	return func(yield func(string, result.Estimate) bool) {
		kinds := []string{"delta", "gamma", "vega", "rho", "theta", "correlation"}
		for i, byName := range []map[string]result.Estimate{g.Delta, g.Gamma, g.Vega, {"": g.Rho}, {"": g.Theta}, g.Correlation} {
			for _, of := range slices.Sorted(maps.Keys(byName)) {
				if !yield(greek{kind: kinds[i], of: of}.label(), byName[of]) {
					return
				}
			}
		}
	}
}
