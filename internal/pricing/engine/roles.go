package engine

import (
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// member is a reducer in one of its roles.
type member[T any] struct {
	role T
	name string
}

func (m member[T]) culprit() string { return "reducer " + m.name }

// enlist gives a reducer each role that it can play.
func (e *estimator) enlist(name string, reducer registry.Reducer) error {
	before := len(e.mirrors) + len(e.controllers)
	e.mirrors, e.controllers = join(e.mirrors, name, reducer), join(e.controllers, name, reducer)
	err := errors.Join(
		fill(&e.sampler, name, reducer, "makes the draws"), fill(&e.reweighter, name, reducer, "reweights the draws"),
		fill(&e.conditioner, name, reducer, "integrates the last price"),
	)
	if err != nil {
		return err
	}
	if e.sampler != nil && e.sampler.name == name {
		err = fill(&e.tuner, name, reducer, "")
	}
	if err = errors.Join(err, fill(&e.combiner, name, reducer, "combines the controls")); err != nil {
		return err
	}
	if e.combiner != nil && len(e.controllers) > 1 {
		return fmt.Errorf("%s combines its controls in a way of its own, which leaves no place for others", e.combiner.name)
	}
	switch reducer.(type) {
	case registry.Sampler, registry.Reweighter, registry.Conditioner:
	default:
		if len(e.mirrors)+len(e.controllers) == before {
			panic(&model.PluginError{Plugin: "reducer " + name, Cause: "it takes part in no stage of the simulation"})
		}
	}
	return nil
}

func join[T any](members []member[T], name string, reducer registry.Reducer) []member[T] {
	if role, ok := reducer.(T); ok {
		return append(members, member[T]{role, name})
	}
	return members
}

// fill gives a reducer a role that only one may have.
func fill[T any](slot **member[T], name string, reducer registry.Reducer, duty string) error {
	role, ok := reducer.(T)
	if ok && *slot != nil {
		return fmt.Errorf("%s already %s, and only one reducer can", (*slot).name, duty)
	} else if ok {
		*slot = &member[T]{role, name}
	}
	return nil
}
