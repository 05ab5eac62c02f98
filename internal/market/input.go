package market

import (
	"cmp"
	"fmt"
)

// InputKind is the sort of number that an Input is.
type InputKind int

// The kinds of input. The zero InputKind names no input.
const (
	Spot        InputKind = iota + 1 // an asset's price now
	Rate                             // every level of the discount curve
	Time                             // now itself, with spots unchanged and curves fixed to their dates
	Vol                              // every level of an asset's vol curve, or every quote of its surface
	Correlation                      // that of one pair, or of all pairs together
	Option                           // any other number among a process's options
	Param                            // one of the spec's params, where a process's formula reads it
)

// Input identifies a number that a price depends on, and that a Greek can move. Inputs are comparable, and so can be
// the keys of a map. Label is for showing an input, and never for telling two apart.
type Input struct {
	Kind InputKind
	// Name is the asset of a Spot or a Vol, the first of a Correlation's pair, or the name of an Option or a Param.
	Name string
	// Other is the second of a Correlation's pair. For all pairs together, both it and Name are empty.
	Other string
	// Factor is the factor that an Option is a field of, if any.
	Factor string
	// Indexed is set if an Option is one of a list of several numbers. Index is then its place, from 0.
	Indexed bool
	Index   int
	// OfRates is set if the input is the rates model's, and not the process's.
	OfRates bool
}

// InRates is the input as one of the rates model's. Its correlation with an asset is among the other correlations.
func (in Input) InRates() Input {
	in.OfRates = true
	if in.Kind == Option && in.Name == "correlation" {
		in.Kind = Correlation
		in.Name = cmp.Or(in.Factor, "all")
		in.Other = "rates"
		in.Factor = ""
	}
	return in
}

// Move changes one input by an amount. The zero Move changes nothing.
type Move struct {
	Input Input
	By    float64
}

// Label is the input's key among the Greeks of a result, such as "S", "A,B", "all", "alpha[1]" or "v.start". It is
// empty for the rate and for time, whose Greeks have no keys.
func (in Input) Label() string {
	switch {
	case in.Kind == Correlation && in.Name == "":
		return "all"
	case in.Kind == Correlation:
		return in.Name + "," + in.Other
	}
	label := in.Name
	if in.Factor != "" {
		label = in.Factor + "." + label
	}
	if in.OfRates {
		label = "rates." + label
	}
	if in.Indexed {
		label = fmt.Sprintf("%s[%d]", label, in.Index)
	}
	return label
}
