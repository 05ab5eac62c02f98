package exercise

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// holding is how many uses are left of each right.
type holding []int

func fullHolding(rights []*terms.Exercise) (h holding) {
	for _, right := range rights {
		h = append(h, right.Unused())
	}
	return h
}

// after is the holding once a right is used, and whether that ends the contract.
func (h holding) after(rights []*terms.Exercise, right int) (left holding, ends bool) {
	left = slices.Clone(h)
	left[right]--
	return left, left[right] == 0 && !rights[right].CarriesOn
}

// beyond leaves out the rights that have no turn after a date, given the last of each.
func (h holding) beyond(date int, lastTurns []int) holding {
	left := slices.Clone(h)
	for right, last := range lastTurns {
		if last <= date {
			left[right] = 0
		}
	}
	return left
}

func (h holding) isEmpty() bool { return slices.Max(h) <= 0 }

func (h holding) key() string { return fmt.Sprint([]int(h)) }
