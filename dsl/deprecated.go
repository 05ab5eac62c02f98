package dsl

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Compiler lowers a spec's expressions to the graph.
//
// Deprecated: Its methods take internal types, and nothing in this module needs it.
type Compiler lower.Compiler

// NewCompiler prepares to compile a spec's expressions.
//
// Deprecated: It takes internal types, and nothing in this module needs it.
func NewCompiler(t *terms.Terms, v *terms.Vocabulary) *Compiler {
	return (*Compiler)(lower.NewCompiler(t, v))
}

// Begin starts a contract whose expressions observe a world.
func (c *Compiler) Begin(world terms.World) { (*lower.Compiler)(c).Begin(world) }

// Parse parses an expression in a plugin's options. It returns nil after a fault.
func (c *Compiler) Parse(r document.Reader, n *document.Node) *terms.Expr { return lower.Parse(r, n) }

// Check reports the faults in the product's expressions, and in any others that are evaluated like its payoff.
func (c *Compiler) Check(r document.Reader, others ...*terms.Expr) {
	(*lower.Compiler)(c).Check(r, others...)
}

// Lower compiles a checked expression to one number, or to one condition.
func (c *Compiler) Lower(expr *terms.Expr, at terms.Place, condition bool) (graph.Ref, error) {
	return (*lower.Compiler)(c).Lower(expr, at, condition)
}

// Formula compiles an expression of some variables and the parameters, one of which may be moved.
func (c *Compiler) Formula(expr *terms.Expr, names []string, moved string, by float64) (terms.Formula, error) {
	return (*lower.Compiler)(c).Formula(expr, names, map[string]float64{moved: by})
}
