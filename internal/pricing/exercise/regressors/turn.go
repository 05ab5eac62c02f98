package regressors

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// LaterGainName is the name of the value at [TurnSet].LaterGain.
const LaterGainName = "later rights"

// TurnSet is all that the rules of a turn may look at. Which of it varies depends on the situation, so each fit makes
// its own choice.
type TurnSet struct {
	Values []graph.Ref
	Names  []string
	// These are places among the values. The State may enter a polynomial, Flags may split the paths into regimes, and
	// the Lesser ones enter linearly. Own has the user's regressors for each offer.
	State, Flags, Lesser []int
	Own                  [][]int
	// LaterGain is the place of what the date's later offers are thought to gain. Passing an offer leads to them, so its
	// worth has their kinks.
	LaterGain int
	// PriceFirst is set if there is one asset, and the first value is its price.
	PriceFirst bool
}

func (o *TurnSet) add(name string, value graph.Ref) int {
	o.Values = append(o.Values, value)
	o.Names = append(o.Names, name)
	return len(o.Values) - 1
}

func (o *TurnSet) addAll(f Set) (places []int) {
	for i, value := range f.Values {
		places = append(places, o.add(f.Names[i], value))
	}
	return places
}

// OnTurn describes a path on a date, before its decisions.
func (s *Selector) OnTurn(p *model.Path, d int) *TurnSet {
	date, prices := &s.Model.Contract.Dates[d], p.Prices(d)
	var state, values, lesser Set
	for _, offer := range date.Offers {
		values.add("exercise value", p.Of(offer.Value))
	}
	if len(prices) > 2 && s.states[d].PerAsset == nil { // The values say best how the contract combines the assets.
		state, values = values, state
	}
	s.addAssets(p, d, &state, &lesser)
	addFactors(p, d, &state, &lesser)
	for _, carried := range s.states[d].Carried {
		state.add(describe(carried), p.Of(carried))
	}
	if european := s.EuropeanAfter(d); european != nil {
		values.add("European value", european.Value(s.Model.Grid.Point[d], prices))
	}
	s.addValues(p, d, &values)

	o := new(TurnSet)
	o.State = o.addAll(state)
	o.PriceFirst = len(prices) == 1 && state.Values[0] == graph.Ref(prices[0])
	o.LaterGain = o.add(LaterGainName, graph.Const(0))
	o.Lesser = slices.Concat([]int{o.LaterGain}, o.addAll(values), o.addAll(lesser))
	for _, flag := range s.states[d].Flags {
		o.Flags = append(o.Flags, o.add("flag", p.Of(flag)))
	}
	for _, flag := range state.Flags {
		o.Flags = append(o.Flags, o.add("which asset leads", flag))
	}
	for _, offer := range date.Offers {
		var own Set
		for i, regressor := range offer.Regressors {
			own.add(s.Model.Contract.Rights[offer.Right].Regressors[i].Node.Text, p.Of(regressor))
		}
		o.Own = append(o.Own, o.addAll(own))
	}
	return o
}

// Named picks values by their names, in order. A contract with a parameter moved may have some that the trained one had
// not, as when a weight was 0.
func (o *TurnSet) Named(names []string) []graph.Ref {
	byName := map[string][]graph.Ref{}
	for i, name := range o.Names {
		byName[name] = append(byName[name], o.Values[i])
	}
	values := make([]graph.Ref, len(names))
	for i, name := range names {
		if left := byName[name]; len(left) > 0 {
			values[i] = left[0]
			byName[name] = left[1:]
		}
	}
	return values
}
