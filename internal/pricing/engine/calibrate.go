package engine

import (
	"context"
	"slices"
	"time"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/fits"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

// Calibrated is a spec's process fitted to each of its surfaces, whatever its product.
type Calibrated struct {
	Fit result.Fit
	// Models has the process of each asset in Fit, alone and in the market's order. None has a contract or a grid.
	Models []*model.Model
}

// Calibrate fits the process to each asset's surface. It takes one asset at a time, so a spec needs no correlations
// for this.
func (c *Checked) Calibrate(ctx context.Context) (calibrated *Calibrated, err error) {
	began := time.Now()
	t := c.Terms
	defer Guard(t, &err)
	if err := c.needsProcess(); err != nil {
		return nil, err
	}
	first := slices.IndexFunc(t.Market.Assets, market.Asset.HasSurface)
	if first < 0 {
		return nil, source.Mended(t.Market.Assets[0].Pos.Errorf("no asset has a surface to fit"), "add surface to an asset")
	}
	fit := result.Fit{
		Name: t.Name, Process: c.process.Name,
		Calibration: map[string]result.Calibration{}, Forwards: map[string][]result.Forward{},
	}
	var models []*model.Model
	warnings := Warnings{}.With(t.Warnings...).With(c.warnings...)
	store := fits.NewStore(c.registry, c.process.Name, nil)
	for index, asset := range t.Market.Assets {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if !asset.HasSurface() {
			continue
		}
		m, err := c.alone(index, store)
		if err != nil {
			return nil, err
		}
		byAsset, ofQuotes := m.Calibration()
		warnings = warnings.With(m.Warnings...).With(ofQuotes...)
		if calibration, fitted := byAsset[asset.Name]; fitted {
			fit.Calibration[asset.Name] = calibration
			fit.Forwards[asset.Name] = forwardsOf(m)
			models = append(models, m)
		}
	}
	if len(models) == 0 {
		return nil, source.Mended(c.settings.Pos.Errorf("process %s, as it is given, uses no surface", c.process.Name),
			"use local_vol, or leave out the options that are to be fitted")
	}
	fit.Warnings = warnings
	fit.Seconds = (c.elapsed + time.Since(began)).Seconds()
	return &Calibrated{Fit: fit, Models: models}, nil
}

// alone builds the process for one of the market's assets.
func (c *Checked) alone(asset int, store *fits.Store) (*model.Model, error) {
	setup := &model.Setup{
		Terms: c.Terms, Plugin: c.process, Settings: c.settings, Offered: c.vocabulary.Offered,
		Assets: []int{asset}, Compiled: &model.Compiled{Contract: new(terms.Contract)}, Fits: store,
		Rates: c.rates, OnlyFits: true,
	}
	return setup.Build(model.Move{})
}

// forwardsOf lists the forwards of a model's one asset, at the expiries of its quotes.
func forwardsOf(m *model.Model) (forwards []result.Forward) {
	smile, days := m.Market.Assets[0].Smile, m.Setup.Terms.Market.Calendar
	for _, q := range smile.Quotes() {
		if len(forwards) > 0 && forwards[len(forwards)-1].Time == q.Time {
			continue
		}
		forward := result.Forward{When: result.When{Time: q.Time}, Price: smile.Forward(q.Time)}
		if days.Dated {
			forward.Date = days.Label(q.Time)
		}
		forwards = append(forwards, forward)
	}
	return forwards
}
