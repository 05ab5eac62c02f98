package report

import (
	"strings"

	"github.com/mcdsl/mcdsl/registry"
)

// Pairing says which reducers serve something, in the registry's order.
type Pairing struct {
	Name   string
	Serves []string // "yes", "no", or "-" where the question does not arise
}

// Plugins lists a registry as text, with the reducers that go with each process and with each other.
func Plugins(reg *registry.Registry, byProcess, byReducer []Pairing) string {
	var processes, rates, reducers, functions table
	header := []string{""}
	for _, p := range reg.Processes() {
		processes.add(p.Name, p.Doc)
		addOptions(&processes, "· ", p.Options)
	}
	for _, p := range reg.Rates() {
		rates.add(p.Name, p.Doc)
		addOptions(&rates, "· ", p.Options)
	}
	for _, r := range reg.Reducers() {
		doc := r.Doc
		if r.Automatic {
			doc += " (auto tries it)"
		}
		reducers.add(r.Name, doc)
		addOptions(&reducers, "· ", r.Options)
		header = append(header, r.Name)
	}
	for _, f := range reg.Functions() {
		functions.add(f.Name, f.Doc)
	}
	matrix := func(pairings []Pairing) string {
		t := table{Header: header}
		for _, p := range pairings {
			t.add(append([]string{p.Name}, p.Serves...)...)
		}
		return t.text(alignLeft)
	}
	parts := []string{
		"Processes\n" + processes.text(alignLeft),
		"Rates\n" + rates.text(alignLeft),
		"Reducers\n" + reducers.text(alignLeft),
		"Reducers by process, tried on an Asian call\n" + matrix(byProcess),
		"Reducers together\n" + matrix(byReducer),
	}
	if len(functions.Rows) > 0 {
		parts = append(parts, "Added functions\n"+functions.text(alignLeft))
	}
	return strings.Join(parts, "\n")
}

// addOptions lists options below their plugin, and their own fields one step further in.
func addOptions(t *table, prefix string, options []registry.Option) {
	for _, o := range options {
		doc := o.Doc
		if len(o.Choices) > 0 {
			doc += ": " + strings.Join(o.Choices, ", ")
		}
		if o.Required {
			doc += " (required)"
		}
		t.add(prefix+o.Name, doc)
		addOptions(t, "· "+prefix, o.Fields)
	}
}
