package registry

import (
	"fmt"
	"strings"
)

// Kind is the form of an option's value.
type Kind int

// The kinds of option, and the methods of [Config] that read them.
const (
	Number      Kind = iota // Number; a process's Greeks include the sensitivity to it, unless it is Fixed
	Integer                 // Number
	Numbers                 // Numbers: one number or a list
	Choice                  // Choice: one of Choices, of which the first is the default
	Flag                    // Flag
	Vols                    // Vols: a number, a curve, or either by asset
	Correlation             // Correlation: a number, pairs by name, or a matrix
	Formula                 // Formula: an expression of the factors, Variables and the spec's parameters
	Payoff                  // Payoff: an expression evaluated like the product's payoff
	Factors                 // Items: a mapping from names to Fields. Expressions can read the names.
	List                    // Items: a list, each item one of Choices or a mapping of Fields
	Scenarios               // Scenarios: the name of a CSV file of times and paths
)

// Option declares one key of a plugin's settings. Specs are checked against it before the plugin is built,
// and `mcdsl list` and `mcdsl schema` show it.
type Option struct {
	Name      string // in lower case
	Doc       string
	Kind      Kind
	Required  bool
	Default   float64
	Min, Max  float64 // both 0 for no bounds
	Fixed     bool
	ByAsset   bool // A Number may also be a mapping by asset. NumberOf then reads it.
	Choices   []string
	Variables []string
	Fields    []Option
}

func checkOptions(options []Option) error {
	seen := map[string]bool{"type": true, "": true}
	for _, o := range options {
		switch {
		case seen[o.Name] || o.Name != strings.ToLower(o.Name):
			return fmt.Errorf("the option name %q is taken, or not in lower case", o.Name)
		case o.Kind < Number || o.Kind > Scenarios || o.Kind == Choice && len(o.Choices) == 0:
			return fmt.Errorf("the option %s has an unknown kind, or no choices", o.Name)
		}
		if err := checkOptions(o.Fields); err != nil {
			return err
		}
		seen[o.Name] = true
	}
	return nil
}

// Config is a plugin's settings from a spec, already checked against its Options. Its functions take an
// option's name, and panic if there is no such option of the right kind.
type Config struct {
	// Name is an item's own name: its key under Factors, or its word in a List. It is empty for a mapping in a List.
	Name string

	Has     func(option string) bool
	Number  func(option string) float64
	Numbers func(option string) []float64
	Choice  func(option string) string
	Flag    func(option string) bool
	Items   func(option string) []Config
	Payoff  func(option string) PayoffRef
	Formula func(option string) Expression
	// Vols has a curve for each of Market.Assets.
	Vols func(option string) ([]VolCurve, error)
	// NumberOf is the number that an option gives one of Market.Assets, or else its default.
	NumberOf func(option string, asset int) (x float64, given bool)
	// Vol is the curve of one of Market.Assets, if the option gives it one.
	Vol func(option string, asset int) (VolCurve, bool)
	// Correlation is a symmetric matrix, which may be indefinite. It covers as many assets as the spec
	// does; rows gives the row of each of Market.Assets, or of each factor if the plugin has Factors.
	Correlation func(option string) (matrix [][]float64, rows []int, err error)
	// Scenarios is a file's times and, for each of them, the price on every path.
	Scenarios func(option string) (times []float64, prices [][]float64, err error)

	// Refuse makes an error that points at an option in the spec, or at the settings as a whole if it is absent.
	Refuse func(option, message, mend string) error
	// Warn adds a warning to the result.
	Warn func(message string)
	// Fit gives the values of a process's fit, which it solves only if they are not known. A reducer has Problem.Fit.
	Fit func(Fit) ([]float64, error)
}

// VolCurve is Black vols by time.
type VolCurve struct {
	// Variance is the integral of the squared vol between two times.
	Variance func(from, to float64) float64
	// Pillars are the times at which the vol may jump.
	Pillars []float64
}

// PayoffRef names a payoff for Path.Pay.
type PayoffRef int

// Expression is a compiled option of kind Formula.
type Expression struct {
	// Eval takes the factors in the spec's order, and then the option's Variables.
	Eval func(args ...Vec) Vec
	// Reads reports whether the value depends on one of those arguments.
	Reads func(arg int) bool
}
