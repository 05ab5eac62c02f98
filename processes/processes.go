// Package processes holds the built-in processes. They use only what an outside plugin can use.
package processes

import (
	"fmt"
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// All returns gbm, local_vol, heston, slv, garch, sde and paths.
func All() []registry.ProcessPlugin {
	return []registry.ProcessPlugin{gbmPlugin(), localVolPlugin(), hestonPlugin(), slvPlugin(), garchPlugin(), sdePlugin(), pathsPlugin()}
}

func nonNegative(name, doc string) registry.Option {
	return registry.Option{Name: name, Doc: doc, Required: true, Max: math.Inf(1)}
}

func requireOneAsset(config registry.Config, market registry.Market) error {
	if len(market.Assets) == 1 {
		return nil
	}
	message := fmt.Sprintf("this process moves one asset, but the product uses %d", len(market.Assets))
	return config.Refuse("", message, "use gbm or sde for several assets")
}

// positivePrices returns the spots, which a process of log prices needs to be above 0.
func positivePrices(config registry.Config, market registry.Market) ([]registry.Vec, error) {
	prices := make([]registry.Vec, len(market.Assets))
	for i, asset := range market.Assets {
		if asset.Spot <= 0 {
			message := fmt.Sprintf("the spot of %s is %g, but this process needs it above 0", asset.Name, asset.Spot)
			return nil, config.Refuse("", message, "for a price that can be negative, use an sde")
		}
		prices[i] = registry.Const(asset.Spot)
	}
	return prices, nil
}

// onePositivePrice serves the processes of one asset.
func onePositivePrice(config registry.Config, market registry.Market) ([]registry.Vec, error) {
	if err := requireOneAsset(config, market); err != nil {
		return nil, err
	}
	return positivePrices(config, market)
}
