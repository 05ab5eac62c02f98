package mcdsl

import (
	"context"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// Fit fits a spec's process to each asset's vol surface, and sets the model's vols beside the quotes. The spec needs no
// product. It is an error if the process uses no surface.
func Fit(ctx context.Context, reg *registry.Registry, spec *Spec) (*result.Fit, error) {
	checked, err := engine.Check(reg, spec)
	if err != nil {
		return nil, err
	}
	calibrated, err := checked.Calibrate(ctx)
	if err != nil {
		return nil, err
	}
	return &calibrated.Fit, nil
}
