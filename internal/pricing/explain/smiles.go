package explain

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// These sizes are by eye, for plots that look smooth and a page that stays small.
const (
	curvePoints = 121
	mapTimes    = 96
	mapLevels   = 80
	// A density and a map reach this many standard deviations below and above the forward. Most smiles lean down.
	reachDown, reachUp = 4, 3
)

// SurfaceView is what there is to draw of one asset's fit.
type SurfaceView struct {
	Asset    string
	Expiries []ExpiryView
	// Map is nil if the process has no fitted function of time and price.
	Map *MapView
}

// ExpiryView is the model at one quoted expiry. Its curves are empty if the process gives no more than its vols at the
// quotes.
type ExpiryView struct {
	Forward result.Forward
	// Vols is the Black vol at each of Strikes, which span the quotes.
	Strikes, Vols []float64
	// Densities is that of the price at each of Prices.
	Prices, Densities []float64
}

// MapView is a function on cells of time and moneyness, where paths are likely to go.
type MapView struct {
	Name string
	// IsVol is set if the values are vols, and not plain factors.
	IsVol bool
	// Times and Moneyness are the cells' edges. The latter is the price over its forward.
	Times, Moneyness []float64
	// Values is by time and then moneyness. It is NaN out of the paths' reach.
	Values [][]float64
}

// Surfaces samples each fitted model for a report.
func Surfaces(calibrated *engine.Calibrated) (views []SurfaceView, err error) {
	for _, m := range calibrated.Models {
		view, err := surfaceView(m, &calibrated.Fit)
		if err != nil {
			return nil, err
		}
		views = append(views, view)
	}
	return views, nil
}

func surfaceView(m *model.Model, fit *result.Fit) (view SurfaceView, err error) {
	defer engine.Guard(m.Setup.Terms, &err)
	defer model.Blame(m.Setup.Culprit())
	asset := m.Market.Assets[0]
	view.Asset = asset.Name
	quotes := fit.Calibration[asset.Name].ByQuote
	var deviations []float64
	for _, forward := range fit.Forwards[asset.Name] {
		own := slices.DeleteFunc(slices.Clone(quotes), func(q result.FittedQuote) bool { return q.Time != forward.Time })
		if len(own) == 0 {
			continue
		}
		nearest := slices.MinFunc(own, func(a, b result.FittedQuote) int {
			return cmp.Compare(math.Abs(a.Strike-forward.Price), math.Abs(b.Strike-forward.Price))
		})
		deviation := nearest.ModelVol * math.Sqrt(forward.Time)
		if deviation == 0 {
			deviation = nearest.MarketVol * math.Sqrt(forward.Time)
		}
		deviations = append(deviations, deviation)
		view.Expiries = append(view.Expiries, expiryView(m, forward, own, deviation))
	}
	if len(view.Expiries) > 0 {
		last := len(view.Expiries) - 1
		view.Map = mapView(m, view.Expiries[last].Forward.Time, deviations[last])
	}
	return view, nil
}

// expiryView draws on the process's own vols if it has its own calibration, and else on the fitted smile.
func expiryView(m *model.Model, forward result.Forward, quotes []result.FittedQuote, deviation float64) ExpiryView {
	view := ExpiryView{Forward: forward}
	margin := math.Exp(deviation / 4)
	strikes := floats.LogSpan(make([]float64, curvePoints), quotes[0].Strike/margin, quotes[len(quotes)-1].Strike*margin)
	prices := floats.LogSpan(make([]float64, curvePoints),
		forward.Price*math.Exp(-reachDown*deviation), forward.Price*math.Exp(reachUp*deviation))
	if _, own := m.Process.(registry.Calibrated); !own {
		law := m.Market.Assets[0].Smile.Law(0, forward.Time)
		view.Strikes, view.Vols = strikes, mapped(strikes, law.Vol)
		view.Prices, view.Densities = prices, mapped(prices, law.Density)
	} else if process, ok := m.Process.(registry.ImpliedVols); ok {
		view.Strikes, view.Vols = strikes, process.ImpliedVols(0, forward.Time, strikes)
		view.Prices, view.Densities = densities(forward, prices, process.ImpliedVols(0, forward.Time, prices))
	}
	return view
}

func mapped(xs []float64, f func(float64) float64) []float64 {
	ys := make([]float64, len(xs))
	for i, x := range xs {
		ys[i] = f(x)
	}
	return ys
}

// densities is the second derivative of calls' prices in the strike (Breeden and Litzenberger, 1978), at those strikes
// that have a vol and a neighbour with one on each side.
func densities(forward result.Forward, strikes, vols []float64) (at, values []float64) {
	call := func(i int) float64 {
		return closedform.Vanilla{Strike: strikes[i], Size: 1}.Black(forward.Price, vols[i]*vols[i]*forward.Time)
	}
	slope := func(i int) float64 { return (call(i+1) - call(i)) / (strikes[i+1] - strikes[i]) }
	for i := 1; i+1 < len(strikes); i++ {
		if slices.Min(vols[i-1:i+2]) > 0 {
			at = append(at, strikes[i])
			values = append(values, 2*(slope(i)-slope(i-1))/(strikes[i+1]-strikes[i-1]))
		}
	}
	return at, values
}

// mapView samples the process's map up to a horizon, at which the log price has the given deviation. Its times are equally
// spaced in their root, since the early expiries lie close together.
func mapView(m *model.Model, horizon, deviation float64) *MapView {
	function := registry.FittedMap{Name: "local vol", At: m.Market.Assets[0].Smile.LocalVol}
	_, own := m.Process.(registry.Calibrated)
	if own {
		process, ok := m.Process.(registry.Mapped)
		if ok {
			function, ok = process.Map(0)
		}
		if !ok {
			return nil
		}
	}
	roots := floats.Span(make([]float64, mapTimes+1), 0, 1)
	logs := floats.Span(make([]float64, mapLevels+1), -reachDown*deviation, reachUp*deviation)
	view := &MapView{
		Name: function.Name, IsVol: !own,
		Times:     mapped(roots, func(root float64) float64 { return root * root * horizon }),
		Moneyness: mapped(logs, math.Exp),
	}
	for i := range mapTimes {
		root, values := (roots[i]+roots[i+1])/2, make([]float64, mapLevels)
		for j := range values {
			values[j] = math.NaN()
			if logs[j+1] >= root*logs[0] && logs[j] <= root*logs[mapLevels] {
				values[j] = function.At(root*root*horizon, math.Exp((logs[j]+logs[j+1])/2))
			}
		}
		view.Values = append(view.Values, values)
	}
	return view
}
