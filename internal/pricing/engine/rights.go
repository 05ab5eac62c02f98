package engine

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

func isIssuers(right *terms.Exercise) bool { return right.ByIssuer }

// refuseBoundsOfAGame refuses them if both sides have rights.
func refuseBoundsOfAGame(rights []*terms.Exercise) error {
	other := slices.IndexFunc(rights, func(right *terms.Exercise) bool { return right.ByIssuer != rights[0].ByIssuer })
	if other < 0 {
		return nil
	}
	fault := rights[other].Pos.Errorf("bounds need one side to hold all the rights: where holder and issuer both decide, " +
		"the errors of their policies pull in opposite ways, and the price is no bound")
	return source.Mended(fault, "leave them out; the result's bias sizes both errors")
}

// offerRows describes the offers of a date.
func (s *simulation) offerRows(d int) (rows []result.ExerciseDate) {
	plan := s.fitted.Plan
	contract := plan.Model.Contract
	for j, offer := range contract.Dates[d].Offers {
		row := result.ExerciseDate{
			When: plan.When(contract.Dates[d].Time), Chance: s.pricing.ChanceOfOffer(s.tally, d, j),
			Right: offer.Right + 1, By: contract.Rights[offer.Right].Party(),
		}
		rows = append(rows, withBoundary(row, s.fitted.Estimates.Policy.BoundaryOf(d, j)))
	}
	return rows
}

// withBoundary adds one to a row, unless it is nil.
func withBoundary(row result.ExerciseDate, boundary *exercise.Boundary) result.ExerciseDate {
	if boundary == nil {
		return row
	}
	row.Boundary = new(boundary.Level)
	row.Side = "below"
	if boundary.Above {
		row.Side = "above"
	}
	return row
}
