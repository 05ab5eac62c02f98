package estimator

import (
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// roles is the reducers by the part that they play. One reducer may play several.
type roles struct {
	sampler     *member[registry.Sampler]
	tuner       *member[registry.Tuner]
	mirrors     []member[registry.Mirror]
	reweighter  *member[registry.Reweighter]
	conditioner *member[registry.Conditioner]
	controllers []member[registry.Controller]
	combiner    *member[registry.Combiner]
}

// member is a reducer in one of its roles.
type member[T any] struct {
	role T
	name string
}

// culprit names the reducer in an error.
func (m member[T]) culprit() string { return "reducer " + m.name }

// is reports whether the role is filled, and by the reducer of that name.
func (m *member[T]) is(name string) bool { return m != nil && m.name == name }

// assign gives a reducer each role that it can play, or says why it cannot join the others.
func (r *roles) assign(name string, reducer registry.Reducer) error {
	switch reducer.(type) {
	case registry.Sampler, registry.Mirror, registry.Reweighter, registry.Conditioner, registry.Controller:
	default:
		panic(&model.PluginError{Plugin: "reducer " + name, Cause: "it takes part in no stage of the simulation"})
	}
	r.mirrors = addShared(r.mirrors, name, reducer)
	r.controllers = addShared(r.controllers, name, reducer)
	err := errors.Join(
		setSole(&r.sampler, name, reducer, "makes the draws"),
		setSole(&r.reweighter, name, reducer, "reweights the draws"),
		setSole(&r.conditioner, name, reducer, "integrates the last price"),
	)
	if err != nil {
		return err
	}
	if tuner, ok := reducer.(registry.Tuner); ok && r.sampler.is(name) {
		r.tuner = &member[registry.Tuner]{tuner, name}
	}
	if err := setSole(&r.combiner, name, reducer, "combines the controls"); err != nil {
		return err
	}
	if r.combiner != nil && len(r.controllers) > 1 {
		return fmt.Errorf("%s combines its controls in a way of its own, which leaves no place for others", r.combiner.name)
	}
	return nil
}

// addShared gives a reducer a role that any number may have, if it can play it.
func addShared[T any](members []member[T], name string, reducer registry.Reducer) []member[T] {
	if role, ok := reducer.(T); ok {
		return append(members, member[T]{role, name})
	}
	return members
}

// setSole gives a reducer a role that only one may have, if it can play it.
func setSole[T any](slot **member[T], name string, reducer registry.Reducer, duty string) error {
	role, ok := reducer.(T)
	if !ok {
		return nil
	}
	if *slot != nil {
		return fmt.Errorf("%s already %s, and only one reducer can", (*slot).name, duty)
	}
	*slot = &member[T]{role, name}
	return nil
}
