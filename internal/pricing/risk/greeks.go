package risk

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/result"
)

// Greeks is a report on a model's Greeks, as a result has it.
func (r *Report) Greeks(m *model.Model, price result.Estimate) *result.Greeks {
	greeks := blankGreeks(m)
	for _, d := range r.Derivatives {
		d.Greek.Put(greeks, d.Estimate)
	}
	greeks.ImpliedVol = impliedVol(m, price)
	return greeks
}

// Risk is a report on a spec's numbers, as a result has it.
func (r *Report) Risk() map[string]result.Estimate {
	byPath := map[string]result.Estimate{}
	for _, d := range r.Derivatives {
		byPath[d.Greek.Key] = d.Estimate
	}
	return byPath
}

// blankGreeks has zeros for the assets of a product whose price no longer depends on any.
func blankGreeks(m *model.Model) *result.Greeks {
	greeks := &result.Greeks{Delta: map[string]result.Estimate{}, Gamma: map[string]result.Estimate{}, Vega: map[string]result.Estimate{}}
	if m.Last() > 0 || len(m.Market.Assets) > 0 {
		return greeks
	}
	t := m.Setup.Terms
	for _, asset := range t.Product.Assets {
		for _, kind := range []Kind{Delta, Gamma, Vega} {
			Greek{kind, t.Market.Assets[asset].Name}.Put(greeks, result.Estimate{})
		}
	}
	return greeks
}

// impliedVol is the Black-Scholes vol of a plain call or put, and nil for anything else.
func impliedVol(m *model.Model, price result.Estimate) *result.Estimate {
	const h = 1e-6 // the move of the vol that gives its vega
	option, ok := m.Vanilla()
	if !ok {
		return nil
	}
	years := m.Grid.Times[m.Last()]
	forward := m.Market.Assets[0].Spot * m.Market.Growth(0, 0, years)
	vol, ok := option.ImpliedVol(price.Value, forward, years)
	if !ok || forward <= 0 {
		return nil
	}
	vega := (option.Black(forward, (vol+h)*(vol+h)*years) - option.Black(forward, vol*vol*years)) / h
	if vega == 0 {
		return nil
	}
	return &result.Estimate{Value: vol, StdErr: price.StdErr / math.Abs(vega)}
}
