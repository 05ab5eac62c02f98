package exercise

import (
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Side is 1 if the holder decides, and −1 if the issuer does. It turns the holder's gain into the decider's.
func Side(m *model.Model) float64 {
	if m.Setup.Terms.Product.AllRights()[0].ByIssuer {
		return -1
	}
	return 1
}

// Chances counts the dates on which a right can be used.
func Chances(m *model.Model) (count int) {
	for _, date := range m.Contract.Dates {
		if date.Exercisable {
			count++
		}
	}
	return count
}

// Moment is the dates that share one. Only the last of them has observations, and a right other than at a touch.
type Moment struct{ First, Last int }

// Moments groups a contract's dates by their moment.
func Moments(contract *terms.Contract) (all []Moment) {
	for d, date := range contract.Dates {
		if d == 0 || date.Moment != contract.Dates[d-1].Moment {
			all = append(all, Moment{First: d})
		}
		all[len(all)-1].Last = d
	}
	return all
}

// OfferedEvery says which dates offer the right, if only every stride-th date of an American grid does.
func OfferedEvery(contract *terms.Contract, stride int) []bool {
	offered := make([]bool, len(contract.Dates))
	sampled := 0
	for d, date := range contract.Dates {
		if date.Sampled {
			sampled++
		}
		offered[d] = date.Exercisable && (!date.Sampled || sampled%stride == 0)
	}
	return offered
}

// GridStrides are the thinnings of an American grid that a lattice values.
var GridStrides = [...]int{1, 2, 4}
