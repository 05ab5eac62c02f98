package quotes

import (
	"github.com/mcdsl/mcdsl/internal/compute/closedform"
)

// side is 1 for a call and −1 for a put.
type side float64

const (
	call side = 1
	put  side = -1
)

func (s side) String() string {
	if s == put {
		return "put"
	}
	return "call"
}

func (s side) option(strike float64) closedform.Vanilla {
	return closedform.Vanilla{Strike: strike, Size: 1, Put: s == put}
}

// black is an option's undiscounted price.
func (s side) black(forward, strike, variance float64) float64 {
	return s.option(strike).Black(forward, variance)
}

// impliedVol is the vol at which an option has an undiscounted price, or 0 if there is none.
func (s side) impliedVol(price, forward, strike, years float64) float64 {
	vol, _ := s.option(strike).ImpliedVol(price, forward, years)
	return vol
}
