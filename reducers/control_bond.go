package reducers

import (
	"errors"

	"github.com/mcdsl/mcdsl/registry"
)

// bondControls is some zero-coupon bonds, each discounted along the path to where the contract ends.
func bondControls(r request) (family, error) {
	if r.path.Numeraire == nil || len(r.path.Numeraire.Bonds) == 0 {
		return nil, errors.New("needs random rates")
	}
	return func(path *registry.Path) (controls []registry.Control) {
		for _, bond := range path.Numeraire.Bonds {
			controls = append(controls, registry.Control{Name: "bond", Value: path.AtEnd(bond), Mean: 1})
		}
		return controls
	}, nil
}
