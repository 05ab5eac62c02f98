package model

import "github.com/mcdsl/mcdsl/internal/compute/closedform"

// This file recognises contracts that are simple enough for a formula.

// PaysOnce reports whether the closing payment is all that there is to the contract.
func (m *Model) PaysOnce() bool {
	closing := m.Compiled.Closing
	for d, date := range m.Contract.Dates {
		if d != closing && !m.Compiled.Cash[d].Is(0) || d < closing && !date.Stop.Is(0) {
			return false
		}
	}
	return !m.Contract.HasExercise() && !m.Grid.HasDividends() && m.Last() > 0
}

// ReadsOnePrice reports whether the whole contract is a function of one last price.
func (m *Model) ReadsOnePrice() bool {
	if len(m.Market.Assets) != 1 || !m.PaysOnce() {
		return false
	}
	_, whole := m.Final(0)
	return whole
}

// Vanilla recognises a plain call or put.
func (m *Model) Vanilla() (closedform.Vanilla, bool) {
	if !m.ReadsOnePrice() {
		return closedform.Vanilla{}, false
	}
	profile, _ := m.Final(0)
	return profile.AsVanilla()
}
