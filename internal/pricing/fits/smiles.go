package fits

import (
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/smile"
)

// mostUses is how many specs share one smile. It remembers the returns over each length of step, so specs with ever
// other dates would grow it without end. Working them out again this seldom costs nothing that shows.
const mostUses = 64

// Smiles keeps each asset's latest smile from one spec to the next, and with it what the smile has worked out from its
// fit. It is safe for concurrent use, and its zero value is empty.
type Smiles struct {
	mutex  sync.Mutex
	latest map[string]*keptSmile
}

// keptSmile is a smile, with all that its inputs were made from.
type keptSmile struct {
	asset *market.Asset
	rate  market.Curve
	smile *smile.Smile
	uses  int
}

func (k *keptSmile) serves(asset *market.Asset, rate market.Curve) bool {
	same := func(a, b market.Curve) bool {
		return slices.Equal(a.Times, b.Times) && slices.Equal(a.Levels, b.Levels)
	}
	return k.asset.Spot == asset.Spot && same(k.rate, rate) && same(k.asset.Yield, asset.Yield) &&
		slices.Equal(k.asset.Dividends, asset.Dividends) && slices.Equal(k.asset.Surface.Quotes, asset.Surface.Quotes)
}

// Share returns a smile that equals the given one, which is an asset's under a discount curve. Nil Smiles keep nothing.
func (s *Smiles) Share(fitted *smile.Smile, asset *market.Asset, rate market.Curve) *smile.Smile {
	if s == nil {
		return fitted
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.latest == nil {
		s.latest = map[string]*keptSmile{}
	}
	kept := s.latest[asset.Name]
	if kept == nil || kept.uses == mostUses || !kept.serves(asset, rate) {
		kept = &keptSmile{asset: asset, rate: rate, smile: fitted}
		s.latest[asset.Name] = kept
	}
	kept.uses++
	return kept.smile
}
