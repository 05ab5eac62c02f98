// Package registry defines mcdsl's plugins and holds them by name.
//
// A [Process] moves a block of paths one step on. A [Reducer] makes the estimate of the price less noisy,
// and asks the process for capabilities, such as [Forwards], never for a concrete type. A [Function] adds
// to the language of payoffs, and [Rates] make the short rate random. All describe their arithmetic with [Vec], once;
// the engine compiles it together with the payoff, so an outside plugin is as fast as a built-in one.
package registry

import (
	"fmt"
	"go/token"
	"slices"
	"strings"
	"sync"

	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Registry holds plugins. The zero Registry is empty and ready to use, and safe for concurrent use.
type Registry struct {
	mutex     sync.RWMutex
	processes []ProcessPlugin
	reducers  []ReducerPlugin
	rates     []RatesPlugin
	functions []Function
}

// Function is a function for specs' expressions. It is applied to lists element by element.
type Function struct {
	Name  string
	Doc   string
	Arity int
	Apply func(args []Vec) Vec
}

// AddProcess adds a process. It refuses a name that is taken.
func (r *Registry) AddProcess(p ProcessPlugin) error { return add(r, &r.processes, p) }

// AddReducer adds a reducer. It refuses a name that is taken.
func (r *Registry) AddReducer(p ReducerPlugin) error {
	if strings.EqualFold(p.Name, "auto") || strings.EqualFold(p.Name, "none") {
		return fmt.Errorf("the reducer name %s is taken", p.Name)
	}
	return add(r, &r.reducers, p)
}

// AddFunction adds a function. It refuses a name that is taken, or that expressions already have.
func (r *Registry) AddFunction(f Function) error {
	if terms.IsReserved(f.Name) {
		return fmt.Errorf("the function name %s is taken", f.Name)
	}
	return add(r, &r.functions, f)
}

// plugin is any of the four kinds.
type plugin interface{ declare() declaration }

// declaration is what is checked of every plugin.
type declaration struct {
	kind, name string
	complete   bool
	options    []Option
}

func (p ProcessPlugin) declare() declaration {
	return declaration{kind: "process", name: p.Name, complete: p.New != nil, options: p.Options}
}

func (p ReducerPlugin) declare() declaration {
	return declaration{kind: "reducer", name: p.Name, complete: p.New != nil, options: p.Options}
}

func (f Function) declare() declaration {
	return declaration{kind: "function", name: f.Name, complete: f.Apply != nil && f.Arity > 0}
}

func (d declaration) check() error {
	if !token.IsIdentifier(d.name) && !token.IsKeyword(d.name) {
		return fmt.Errorf("the %s name %q is not made of letters, digits and _", d.kind, d.name)
	}
	if !d.complete {
		return fmt.Errorf("the %s %s lacks its function or arity", d.kind, d.name)
	}
	if err := checkOptions(d.options); err != nil {
		return fmt.Errorf("the %s %s: %w", d.kind, d.name, err)
	}
	return nil
}

// add appends a plugin to one of the registry's lists.
func add[T plugin](r *Registry, list *[]T, p T) error {
	d := p.declare()
	if err := d.check(); err != nil {
		return err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if slices.ContainsFunc(*list, func(other T) bool { return strings.EqualFold(other.declare().name, d.name) }) {
		return fmt.Errorf("the %s name %s is taken", d.kind, d.name)
	}
	*list = append(*list, p)
	return nil
}

// Processes lists the processes in the order that they were added.
func (r *Registry) Processes() []ProcessPlugin { return snapshot(r, &r.processes) }

// Reducers lists the reducers in the order that they were added, which is the order in which they are
// built and in which auto tries them.
func (r *Registry) Reducers() []ReducerPlugin { return snapshot(r, &r.reducers) }

// Functions lists the added functions.
func (r *Registry) Functions() []Function { return snapshot(r, &r.functions) }

func snapshot[T plugin](r *Registry, list *[]T) []T {
	r.mutex.RLock()
	defer r.mutex.RUnlock()
	return slices.Clone(*list)
}
