package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/market/smile"
	"github.com/mcdsl/mcdsl/registry"
)

// FittedSmile is that of one of the market's assets, or nil if the model has had no use for one.
func (m *Model) FittedSmile(asset int) *smile.Smile {
	lazy := (*smile.Lazy)(m.Market.Assets[m.Setup.Slot(asset)].Smile)
	if lazy == nil || !lazy.WasFitted() {
		return nil
	}
	return lazy.Fitted()
}

// WithSmiles is the model with other local vols for some of the market's assets, whose quotes stay as they are.
func (m *Model) WithSmiles(byAsset map[int]*smile.Smile) (*Model, error) {
	near := *m
	near.Market.Assets = slices.Clone(m.Market.Assets)
	for asset, other := range byAsset {
		own := &near.Market.Assets[m.Setup.Slot(asset)]
		lazy := smile.NewLazy((*smile.Lazy)(own.Smile).Inputs(), nil, func() *smile.Smile { return other })
		own.Smile = (*registry.Smile)(lazy)
	}
	return near.Requoted(m.Setup.Terms)
}
