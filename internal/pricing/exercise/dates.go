package exercise

import (
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// side is 1 if the holder decides, and −1 if the issuer does. It turns the holder's gain into the decider's.
func side(m *model.Model) float64 {
	if m.Setup.Terms.Product.AllRights()[0].ByIssuer {
		return -1
	}
	return 1
}

// chances counts the dates on which a right can be used.
func chances(m *model.Model) (count int) {
	for _, date := range m.Contract.Dates {
		if date.Exercisable {
			count++
		}
	}
	return count
}

// moment is the dates that share one. Only the last of them has observations, and a right other than at a touch.
type moment struct{ first, last int }

func moments(contract *terms.Contract) (all []moment) {
	for d, date := range contract.Dates {
		if d == 0 || date.Moment != contract.Dates[d-1].Moment {
			all = append(all, moment{first: d})
		}
		all[len(all)-1].last = d
	}
	return all
}

// offeredEvery says which dates offer the right, if only every stride-th date of an American grid does.
func offeredEvery(contract *terms.Contract, stride int) []bool {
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

// gridStrides are the thinnings of an American grid that a lattice values.
var gridStrides = [...]int{1, 2, 4}
