package dsl

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// state reads the state variables. A list takes one place in the product's state for each of its elements.
func (d *decoder) state(n *document.Node) {
	p := &d.terms.Product
	for _, entry := range d.declarations(n, "starting numbers by name") {
		name := terms.Name{Role: terms.IsState, Index: len(p.State), IsList: entry.Value.Kind == document.List}
		values := []*document.Node{entry.Value}
		if name.IsList {
			values = d.Items(entry.Value, "starting numbers")
		}
		for _, value := range values {
			name.Numbers = append(name.Numbers, d.startingValue(value))
		}
		d.declare(entry, name)
		p.State = append(p.State, name.Numbers...)
	}
}

func (d *decoder) startingValue(n *document.Node) float64 {
	switch {
	case n.Is("true"):
		return 1
	case n.Is("false"):
		return 0
	}
	x, _ := d.Number(n)
	return x
}

// assignments reads new values of state.
func (d *decoder) assignments(n *document.Node) (sets []terms.Assignment) {
	for _, entry := range d.Entries(n, "expressions by state variable") {
		state, _ := d.lookUp(entry.Key, terms.IsState)
		set := terms.Assignment{State: state.Index}
		if state.IsList {
			set.Length = len(state.Numbers)
		}
		if !state.IsList || entry.Value.Kind != document.List {
			set.Value = d.expression(entry.Value)
			sets = append(sets, set)
			continue
		}
		// YAML has taken the brackets of [a, b] for its own, so each element is an expression.
		items := entry.Value.Items
		if len(items) != set.Length {
			d.Addf(entry.Value.Pos, "give one value for each element",
				"%s is a list of %d, but this is a list of %d", entry.Key.Text, set.Length, len(items))
			continue
		}
		for k, item := range items {
			sets = append(sets, terms.Assignment{State: state.Index + k, Value: d.expression(item)})
		}
	}
	return sets
}
