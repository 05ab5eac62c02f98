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
	var processes, reducers, functions table
	header := []string{""}
	for _, p := range reg.Processes() {
		processes.add(p.Name, p.Doc)
		addOptions(&processes, "· ", p.Options)
	}
	for _, r := range reg.Reducers() {
		reducers.add(r.Name, r.Doc+map[bool]string{true: " (auto tries it)"}[r.Automatic])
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
		return t.text(false)
	}
	parts := []string{
		"Processes\n" + processes.text(false), "Reducers\n" + reducers.text(false),
		"Reducers by process, tried on an Asian call\n" + matrix(byProcess), "Reducers together\n" + matrix(byReducer),
	}
	if len(functions.Rows) > 0 {
		parts = append(parts, "Added functions\n"+functions.text(false))
	}
	return strings.Join(parts, "\n")
}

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
