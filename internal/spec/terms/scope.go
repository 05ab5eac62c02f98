package terms

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Vocabulary is the names that plugins add to expressions.
type Vocabulary struct {
	Offered []string // values of the process
	// OfferedList names a list of the process's values, with one for each of spots. A user's own name displaces it.
	OfferedList string
	Functions   map[string]Function
	// Open is set when the process is not known, so that any name might be one of its values.
	Open bool
}

// ElementName is the name under which an asset's element of an offered list is observed.
func ElementName(list, asset string) string { return list + " of " + asset }

// Function is an element-wise function of a fixed number of arguments.
type Function struct {
	Arity int
	Build func(args []graph.Ref) graph.Ref
}

// Place is where in a contract an expression is evaluated.
type Place struct {
	Moment
	Schedule *Schedule // the one in use, or nil
	Index    int       // in the schedule
	State    []graph.Ref
	// Live makes today's prices follow a bump of the spot, as they must for an exercise today.
	Live bool
	// Instant is set in an event that happens at a hit. Prices and t are then its own.
	Instant *Instant
}

// World gives expressions what they observe. In each method, usedAt finds the position for an error.
type World interface {
	// Price is an asset's price: a fixing in the past, and an input of the graph in the future.
	Price(asset int, at Place, usedAt func() source.Pos) graph.Ref
	// Offered is a value that the process offers by name.
	Offered(name string, at Moment, usedAt func() source.Pos) graph.Ref
	// Monitored is an asset's extreme or integral over a window, up to a moment in it.
	Monitored(asset int, reading Reading, window Window, at Moment, usedAt func() source.Pos) graph.Ref
	// StateAfter is the state as a time's events left it.
	StateAfter(time float64) []graph.Ref
}

// Formula is an expression of named variables and the spec's parameters.
type Formula struct {
	*graph.Function
	Result graph.Ref
	Params []string // the numbers among the parameters that it reads
}

// The words that expressions already have.
var (
	Keywords = []string{
		"and", "or", "not", "in", "let", "if", "else", "true", "false", "nil",
		"matches", "contains", "startsWith", "endsWith",
	}
	Variables = []string{"t", "start", "T", "i", "spots", "continuous"}
	Functions = []string{
		"abs", "at", "ceil", "clamp", "exp", "floor", "geomean", "log", "max", "mean", "min",
		"mod", "normcdf", "pow", "prev", "product", "sort", "sqrt", "sum",
	}
)

// IsReserved reports whether expressions already have a name.
func IsReserved(name string) bool {
	return slices.Contains(Keywords, name) || slices.Contains(Variables, name) || slices.Contains(Functions, name)
}
