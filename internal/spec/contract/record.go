package contract

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// dailyRecord is an asset's prices on some days up to today, which stand for its path in the past.
type dailyRecord struct {
	asset   int
	fixings []terms.Fixing
	// gap is the first business day that has no price, if there is one.
	gap *calendar.Day
}

// dailyRecord reads the days from one time to another. Today's price is the fixing if there is one, and else the spot.
func (w *world) dailyRecord(asset int, from, to float64) dailyRecord {
	days, a := w.terms.Market.Calendar, &w.terms.Market.Assets[asset]
	record := dailyRecord{asset: asset}
	if !days.Dated && calendar.CompareTimes(from, 0) < 0 {
		record.gap = new(days.Day(from))
	}
	for day := days.Day(from); day <= days.Day(to); day++ {
		price, isFixed := a.Fixings[day]
		isBad := a.BadFixings[day] != nil
		if !isFixed {
			price = a.Spot
		}
		switch {
		case !isBad && (isFixed || day == days.Today):
			record.fixings = append(record.fixings, terms.Fixing{Asset: asset, Time: days.Years(day), Price: price})
		case record.gap == nil && (isBad || days.IsBusinessDay(day)):
			record.gap = new(day)
		}
	}
	return record
}

// unrecorded stands for something that a record with a gap cannot tell.
func (w *world) unrecorded(record dailyRecord, what, mend string, usedAt func() source.Pos) graph.Ref {
	a := &w.terms.Market.Assets[record.asset]
	return w.missing(a.Name, func() error {
		if !w.terms.Market.Calendar.Dated {
			return source.Mended(usedAt().Errorf("the trade began in the past"), mend)
		}
		if fault := a.BadFixings[*record.gap]; fault != nil {
			return fault
		}
		const format = "continuous monitoring needs %s so far, and there is no fixing for %s"
		return source.Mended(usedAt().Errorf(format, what, *record.gap), mend)
	})
}
