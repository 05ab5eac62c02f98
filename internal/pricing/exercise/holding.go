package exercise

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Holding is how many uses are left of each right.
type Holding []int

// FullHolding is that of today.
func FullHolding(rights []*terms.Exercise) (h Holding) {
	for _, right := range rights {
		h = append(h, right.Unused())
	}
	return h
}

// After is the holding once a right is used, and whether that ends the contract.
func (h Holding) After(rights []*terms.Exercise, right int) (left Holding, ends bool) {
	left = slices.Clone(h)
	left[right]--
	return left, left[right] == 0 && !rights[right].CarriesOn
}

// Beyond leaves out the rights that have no turn after a date, given the last of each.
func (h Holding) Beyond(date int, lastTurns []int) Holding {
	left := slices.Clone(h)
	for right, last := range lastTurns {
		if last <= date {
			left[right] = 0
		}
	}
	return left
}

// IsEmpty reports whether no use of any right is left.
func (h Holding) IsEmpty() bool { return slices.Max(h) <= 0 }

// Key is the same for equal holdings.
func (h Holding) Key() string { return fmt.Sprint([]int(h)) }
