package quotes

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// name gives each slot its path. The expiry 1 with the strike 5.5 would share one with the expiry 1.5 and the strike 5,
// so such expiries gain a y.
func (r Reader) name(slots []slot) {
	count := make(map[string]int, len(slots))
	for _, s := range slots {
		count[s.expiryText+"."+s.strikeText]++
	}
	for i, s := range slots {
		key := s.expiryText + "." + s.strikeText
		if count[key] > 1 {
			key = s.expiryText + "y." + s.strikeText
		}
		slots[i].quote.Path = r.path(key)
	}
}

// overridden returns the slots with some vols replaced. A bid and an ask keep their ratio to the vol, and a blank takes
// the quote out.
func (r Reader) overridden(slots []slot, overrides []document.Entry) []slot {
	slots = slices.Clone(slots)
	for _, override := range overrides {
		found := r.find(slots, override.Key.Text)
		switch {
		case len(slots) == 0:
		case len(found) == 0:
			example := strings.TrimPrefix(slots[len(slots)/2].quote.Path, r.path(""))
			r.Spec.Addf(override.Key.Pos, "write EXPIRY.STRIKE as the file spells them, such as "+example,
				"the file gives no quote %.60s", override.Key.Text)
		case len(found) > 1:
			r.Spec.Addf(override.Key.Pos, "write "+slots[found[0]].quote.Path+" or "+slots[found[1]].quote.Path,
				"%.60s could be either of two quotes", override.Key.Text)
		default:
			q := &slots[found[0]].quote
			vol, _ := r.vol(override.Value)
			if q.Vol > 0 {
				q.Bid *= vol / q.Vol
				q.Ask *= vol / q.Vol
			}
			q.Vol = vol
		}
	}
	return slots
}

// find returns the slots that a key names: as the file spells it, or else as another spelling of the same time and
// strike, such as 2022-09-16.3500 for "Fri Sep 16 2022.3500.00".
func (r Reader) find(slots []slot, key string) (found []int) {
	path := r.path(key)
	if i := slices.IndexFunc(slots, func(s slot) bool { return strings.EqualFold(s.quote.Path, path) }); i >= 0 {
		return []int{i}
	}
	for dot, char := range key {
		if char != '.' {
			continue
		}
		t, timeErr := r.Calendar.ParseTime(key[:dot], 0)
		strike, strikeErr := number.Parse(key[dot+1:], number.Unknown)
		if timeErr != nil || strikeErr != nil {
			continue
		}
		for i, s := range slots {
			if calendar.CompareTimes(s.quote.Time, t) == 0 && (s.quote.Strike == strike || s.strikeText == key[dot+1:]) {
				found = append(found, i)
			}
		}
	}
	return found
}
