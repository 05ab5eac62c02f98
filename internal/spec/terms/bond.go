package terms

import (
	"slices"
	"strconv"
	"strings"
)

// The price of a zero-coupon bond is observed as an offered value is, on a date or at a hit. Its name, which no
// expression could spell, has its maturity.
const bondPrefix = "bond to "

// BondName is the name under which the price of 1 paid at a time is observed.
func BondName(maturity float64) string {
	return bondPrefix + strconv.FormatFloat(maturity, 'g', -1, 64)
}

// liveSuffix marks a bond that today's exercise reads. Its price follows now as time passes, where one that today has
// fixed does not.
const liveSuffix = " from now"

// LiveBondName is BondName for such a bond.
func LiveBondName(maturity float64) string { return BondName(maturity) + liveSuffix }

// IsLiveBond reports whether LiveBondName named an observation.
func (o Observation) IsLiveBond() bool { return strings.HasSuffix(o.Name, liveSuffix) }

// IsBondName reports whether BondName or LiveBondName made a name.
func IsBondName(name string) bool { return strings.HasPrefix(name, bondPrefix) }

// Bond is the maturity of the bond that an observation reads, if it reads one.
func (o Observation) Bond() (maturity float64, isBond bool) {
	text, isBond := strings.CutPrefix(o.Name, bondPrefix)
	if isBond {
		maturity, _ = strconv.ParseFloat(strings.TrimSuffix(text, liveSuffix), 64)
	}
	return maturity, isBond
}

// IsKnown reports whether an observation is of a bond on a date, under fixed rates. It then needs no simulation.
func (c *Contract) IsKnown(o Observation) bool {
	return !c.RandomRates && o.Reading == Offered && IsBondName(o.Name)
}

// ReadsProcess reports whether the contract observes anything but decisions, and bonds on its dates.
func (c *Contract) ReadsProcess() bool {
	return slices.ContainsFunc(c.Observations, func(o Observation) bool {
		return o.Reading != Decided && (o.Reading != Offered || !IsBondName(o.Name))
	})
}
