package exercise

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

const laterGainName = "later rights"

// outlook is all that the rules of a turn may look at. Which of it varies depends on the situation, so each fit makes
// its own choice.
type outlook struct {
	values []graph.Ref
	names  []string
	// These are places among the values. The state may enter a polynomial, flags may split the paths into regimes, and
	// the lesser ones enter linearly. Own has the user's regressors for each offer.
	state, flags, lesser []int
	own                  [][]int
	// laterGain is the place of what the date's later offers are thought to gain. Passing an offer leads to them, so its
	// worth has their kinks.
	laterGain int
	// priceFirst is set if there is one asset, and the first value is its price.
	priceFirst bool
}

func (o *outlook) add(name string, value graph.Ref) int {
	o.values = append(o.values, value)
	o.names = append(o.names, name)
	return len(o.values) - 1
}

func (o *outlook) addAll(f features) (places []int) {
	for i, value := range f.values {
		places = append(places, o.add(f.names[i], value))
	}
	return places
}

// outlook describes a path on a date, before its decisions.
func (c *selector) outlook(p *model.Path, d int) *outlook {
	date, prices := &c.model.Contract.Dates[d], p.Prices(d)
	var state, values, lesser features
	for _, offer := range date.Offers {
		values.add("exercise value", p.Of(offer.Value))
	}
	if len(prices) > 2 && c.memories[d].rivals == nil { // The values say best how the contract combines the assets.
		state, values = values, state
	}
	c.addAssets(p, d, &state, &lesser)
	addFactors(p, d, &state, &lesser)
	for _, carried := range c.memories[d].carried {
		state.add(describe(carried), p.Of(carried))
	}
	if european := c.europeanAfter(d); european != nil {
		values.add("European value", european.Value(c.model.Grid.Point[d], prices))
	}
	c.addValues(p, d, &values)

	o := new(outlook)
	o.state = o.addAll(state)
	o.priceFirst = len(prices) == 1 && state.values[0] == graph.Ref(prices[0])
	o.laterGain = o.add(laterGainName, graph.Const(0))
	o.lesser = slices.Concat([]int{o.laterGain}, o.addAll(values), o.addAll(lesser))
	for _, flag := range c.memories[d].flags {
		o.flags = append(o.flags, o.add("flag", p.Of(flag)))
	}
	for _, flag := range state.flags {
		o.flags = append(o.flags, o.add("which asset leads", flag))
	}
	for _, offer := range date.Offers {
		var own features
		for i, regressor := range offer.Regressors {
			own.add(c.model.Contract.Rights[offer.Right].Regressors[i].Node.Text, p.Of(regressor))
		}
		o.own = append(o.own, o.addAll(own))
	}
	return o
}

// named picks values by their names, in order. A contract with a parameter moved may have some that the trained one had
// not, as when a weight was 0.
func (o *outlook) named(names []string) []graph.Ref {
	byName := map[string][]graph.Ref{}
	for i, name := range o.names {
		byName[name] = append(byName[name], o.values[i])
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
