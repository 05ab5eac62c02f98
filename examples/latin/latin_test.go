package latin_test

import (
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/examples/latin"
	"github.com/mcdsl/mcdsl/registry/registrytest"
	"github.com/mcdsl/mcdsl/specs"
)

func TestConformance(t *testing.T) { registrytest.Reducer(t, latin.Plugin()) }

func TestItHelpsAProcessThatItHasNeverHeardOf(t *testing.T) {
	reg := mcdsl.NewRegistry()
	if err := reg.AddReducer(latin.Plugin()); err != nil {
		t.Fatal(err)
	}
	stdErr := func(reducers string) float64 {
		spec, err := mcdsl.Load("garch-call.yaml", dsl.WithFS(specs.FS()), dsl.Set("reducers", dsl.Text(reducers)))
		if err != nil {
			t.Fatal(err)
		}
		r, err := mcdsl.Price(t.Context(), reg, spec)
		if err != nil {
			t.Fatal(err)
		}
		return r.StdErr
	}
	if with, without := stdErr("latin"), stdErr("none"); with > 0.75*without {
		t.Errorf("the error is %g with it, and %g without", with, without)
	}
}
