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

// ownProcess is the spec's process, without any random rates or quanto drifts.
func ownProcess(path *registry.Path) registry.Process {
	if path.Numeraire != nil {
		return path.Numeraire.Own
	}
	return path.Process
}

// hasMartingale reports whether an asset's Path.Martingale is one.
func hasMartingale(path *registry.Path, asset int) bool {
	_, known := path.Process.(registry.Forwards)
	return known || path.Numeraire != nil && path.Market.Assets[asset].Currency == ""
}

// twinOf is a lognormal process that stays close to the path's, or nil. Under random rates, a lognormal process with
// fixed ones is the twin.
func twinOf(path *registry.Path) registry.Process {
	own := ownProcess(path)
	if twinned, ok := own.(registry.Twinned); ok {
		return twinned.Twin(lastTime(path))
	}
	if _, ok := own.(registry.Lognormal); ok && path.Numeraire != nil {
		return own
	}
	return nil
}
