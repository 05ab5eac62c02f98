// Package terms is what a spec says, checked and typed, and the contract that its product compiles to.
// All times are in years from now.
package terms

import (
	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// The limits on a spec. They bound the memory and time that any input can take.
const (
	MaxAssets = 500
	MaxDates  = 50_000
	MaxSteps  = 50_000
	MaxDraws  = 300_000 // normals, or observed prices, on one path
	MaxPaths  = 1 << 40
	MaxDegree = 12 // of an exercise policy's polynomials
	MaxRights = 1000
)

// Terms is a checked spec. Its process and reducers stay as written until a registry reads them.
type Terms struct {
	Name       string
	Root       *document.Node
	Files      *document.Files
	Names      map[string]Name
	Market     market.Market
	Product    Product
	Simulation Simulation
	Warnings   []string
	// Sound is set if every name was declared, even where the spec has other faults.
	Sound bool
	// MeasuresOutputs is set by ForOutputs.
	MeasuresOutputs bool
}

// OnDay moves a time of a trade that has begun onto its nearest day, if that is today or earlier, since
// fixings and past payments belong to days.
func (t *Terms) OnDay(time float64) float64 {
	c, start := t.Market.Calendar, t.Product.Start
	hasBegun := c.Dated && calendar.CompareTimes(start, 0) < 0
	if hasBegun && calendar.CompareTimes(time, start) > 0 && c.Day(time) <= c.Today {
		return c.Years(c.Day(time))
	}
	return time
}

// Role is what a name stands for.
type Role string

// The roles, as errors name them.
const (
	IsParam    Role = "a parameter"
	IsAsset    Role = "an asset"
	IsSchedule Role = "a schedule"
	IsDefine   Role = "a definition"
	IsState    Role = "a state variable"
)

// Name is something that the user named.
type Name struct {
	Role     Role
	Pos      source.Pos
	Added    bool      // by a setting
	Changed  bool      // by a setting
	Index    int       // of an asset, or of a state variable's first element
	Numbers  []float64 // of a parameter, or those that state starts with
	IsList   bool
	Schedule *Schedule
	Define   *Expr
}

// Product is a term sheet.
type Product struct {
	Pos             source.Pos
	Start, Maturity float64
	Assets          []int         // those in spots; nil if the spec must name them
	Extremes        map[int]Range // by asset
	State           []float64     // the starting values
	Events          []Event
	Payoff          *Expr
	Settle          calendar.Tenor
	Exercise        *Exercise   // a lone plain right
	Rights          []*Exercise // any other rights, in the order written
	Outputs         []Output
	Roll            calendar.Roll
	// Moves has the days that the roll moved, and where to.
	Moves map[calendar.Day]calendar.Day
}

// Expressions lists the product's expressions, other than its definitions. Those left out are nil.
func (p *Product) Expressions() []*Expr {
	all := []*Expr{p.Payoff}
	for _, event := range p.Events {
		all = append(all, event.When, event.Pay)
		for _, set := range event.Set {
			all = append(all, set.Value)
		}
	}
	for _, right := range p.AllRights() {
		all = append(all, right.When, right.Value)
		for _, set := range right.Set {
			all = append(all, set.Value)
		}
		all = append(all, right.Regressors...)
	}
	for _, output := range p.Outputs {
		all = append(all, output.Expr)
	}
	return all
}

// Range is an asset's lowest and highest price so far.
type Range struct {
	Low, High       float64
	HasLow, HasHigh bool
}

// Schedule is increasing times, or a window.
type Schedule struct {
	Times []float64
	// Window is set in place of the times.
	Window *Window
	// Unordered marks dates that give i and prev no meaning, such as maturity alone.
	Unordered bool
}

// Event is what happens on each date of a schedule, or once in a window.
type Event struct {
	Dates     *Schedule
	When, Pay *Expr
	Set       []Assignment
	Stop      bool
	Settle    *calendar.Tenor // nil for the product's
}

// Assignment gives a state variable a new value.
type Assignment struct {
	State int
	// Length is that of a list, whose elements follow each other in the state. It is 0 for a number.
	Length int
	Value  *Expr
}

// Bases are the families of polynomials that an exercise policy may use.
var Bases = []string{"monomial", "laguerre", "hermite", "legendre", "chebyshev", "gegenbauer", "jacobi"}

// Simulation says how much to simulate. Zero stands for a value that the spec leaves open.
type Simulation struct {
	Paths     int
	Tolerance float64
	Seed      uint64
	Steps     int
}

// Expr is a parsed expression.
type Expr struct {
	Tree ast.Node
	Node *document.Node
}

// PosOf is where a part of the expression stands.
func (e *Expr) PosOf(part ast.Node) source.Pos { return e.Node.PosOf(part.Location().From) }

// HasRandomRates reports whether the spec has a rates section.
func (t *Terms) HasRandomRates() bool { return t.Root.Field("rates") != nil }
