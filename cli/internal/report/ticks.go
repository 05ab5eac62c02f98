package report

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// roundTicks puts a few ticks at multiples of 1, 2 or 5, with just the digits that tell them apart.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	const intervals = 5 // That many labels fit across a chart.
	step := math.Pow(10, leadingPlace((high-low)/intervals))
	for _, factor := range []float64{2, 2.5, 2} { // The step grows from 1 through 2 and 5 to 10.
		if (high-low)/step > intervals+0.5 {
			step *= factor
		}
	}
	for k := math.Ceil(low / step); k*step <= high && len(ticks) < 2*intervals; k++ {
		ticks = append(ticks, plot.Tick{Value: k * step, Label: tickLabel(k*step, step)})
	}
	return ticks
}

func tickLabel(value, step float64) string {
	switch {
	case value == 0:
		return "0"
	case step >= 1e6:
		return strconv.FormatFloat(value/1e6, 'g', 8, 64) + "M"
	case step >= 1e3:
		return strconv.FormatFloat(value/1e3, 'g', 8, 64) + "k"
	case step >= 1e-6:
		decimals := -math.Floor(math.Log10(step) + 1e-9) // A step of 0.1 may fall just short of it.
		return strconv.FormatFloat(value, 'f', max(int(decimals), 0), 64)
	}
	return strconv.FormatFloat(value, 'g', 11, 64)
}

// decades labels a logarithmic axis whose values are powers of ten.
type decades struct{}

func (decades) Ticks(low, high float64) (ticks []plot.Tick) {
	factors := []float64{1}
	if high-low < 2.5 { // The powers alone would be too few.
		factors = []float64{1, 2, 5}
	}
	for power := math.Floor(low); power <= high; power++ {
		for _, factor := range factors {
			count := factor * math.Pow(10, power)
			if at := math.Log10(count); at >= low && at <= high {
				ticks = append(ticks, plot.Tick{Value: at, Label: tickLabel(count, count)})
			}
		}
	}
	return ticks
}

// curvedTicks labels an axis on which a value stands at a rising function of itself, at round values near equal spaces.
type curvedTicks struct{ place, valueAt func(float64) float64 }

var (
	logPercent = curvedTicks{
		place:   func(percent float64) float64 { return math.Log(percent / 100) },
		valueAt: func(x float64) float64 { return 100 * math.Exp(x) },
	}
	rootOfTime = curvedTicks{place: math.Sqrt, valueAt: func(x float64) float64 { return x * x }}
)

func (t curvedTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	const intervals = 7
	gap := (high - low) / intervals
	for k := math.Ceil(low / gap); k*gap <= high; k++ {
		value := t.valueAt(k * gap)
		room := t.valueAt((k+0.8)*gap) - value
		unit := math.Pow(10, leadingPlace(room))
		if 5*unit <= room {
			unit *= 5
		}
		value = math.Round(value/unit) * unit
		if x := t.place(value); low <= x && x <= high {
			ticks = append(ticks, plot.Tick{Value: x, Label: fmt.Sprintf("%.6g", value)})
		}
	}
	return ticks
}
