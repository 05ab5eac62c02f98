package mcdsl_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

// reference is what a spec under testdata/reference must give. Its source is beside it in expected.json.
type reference struct {
	Price     [2]float64
	MaxStdErr float64 `json:"max_stderr"` // at 2²⁰ paths
	Exact     bool
	Warns     bool
	Refused   []string
	Args      []string
	Fields    map[string][2]float64
	Source    string
}

func TestReferencePrices(t *testing.T) {
	lists, _ := filepath.Glob("testdata/reference/*/expected.json")
	if len(lists) == 0 {
		t.Fatal("there are no references")
	}
	for _, list := range lists {
		var references map[string]reference
		text, err := os.ReadFile(list)
		if err = errors.Join(err, json.Unmarshal(text, &references)); err != nil {
			t.Fatal(err)
		}
		for name, want := range references {
			path := filepath.Join(filepath.Dir(list), name+".yaml")
			t.Run(filepath.Base(filepath.Dir(list))+"/"+name, func(t *testing.T) {
				t.Parallel()
				want.check(t, path)
				if group := filepath.Base(filepath.Dir(list)); group == "core" || group == "termsheets" {
					want.check(t, path, "reducers=none")
				}
			})
		}
	}
}

func (want reference) check(t *testing.T, path string, sets ...string) {
	const fewer = 16 // times fewer paths than the cap on the error is for
	var options []mcdsl.Option
	for flag, option := range map[string]mcdsl.Option{"--greeks": mcdsl.WithGreeks(), "--bounds": mcdsl.WithBounds()} {
		if slices.Contains(want.Args, flag) {
			options = append(options, option)
		}
	}
	var r *mcdsl.Result
	spec, err := mcdsl.Load(path, testkit.Sets(append(sets, "simulation.paths=65536")...)...)
	if err == nil {
		r, err = mcdsl.Price(t.Context(), mcdsl.NewRegistry(), spec, options...)
	}
	if want.Refused != nil {
		if _, refused := errors.AsType[*mcdsl.InputError](err); !refused || !strings.Contains(err.Error(), want.Refused[0]) {
			t.Errorf("got %v, want a refusal that names %s", err, want.Refused[0])
		}
		return
	} else if err != nil {
		t.Fatal(err)
	}
	within := func(what string, got, stdErr float64, interval [2]float64) {
		if !(got >= interval[0]-4*stdErr && got <= interval[1]+4*stdErr) {
			t.Errorf("%s = %g ± %.2g with %s, want %v (%s)", what, got, stdErr, r.Method, interval, want.Source)
		}
	}
	if want.Exact {
		r.StdErr = 0
	}
	within("price", r.Price, r.StdErr, want.Price)
	limit := want.MaxStdErr * math.Sqrt(fewer)
	if slices.Contains(r.Reducers, "sobol") && strings.Contains(path, "reducers") { // whose error falls as fast as 1/n
		limit = want.MaxStdErr * fewer
	}
	if r.StdErr > limit || want.Warns != testkit.Warns(r, "eigenvalue") {
		t.Errorf("the error is %.3g, of at most %.3g; warnings: %q", r.StdErr, limit, r.Warnings)
	}
	if interval, ok := want.Fields["exercise.upper"]; ok {
		within("upper bound", *r.Exercise.Upper, *r.Exercise.UpperStdErr, interval)
	}
	if r.Greeks != nil {
		for greek, estimate := range risk.Each(r.Greeks) {
			label := greek.String()
			if interval, ok := want.Fields["greeks."+strings.ReplaceAll(label, " ", ".")+".value"]; ok {
				within(label, estimate.Value, estimate.StdErr, interval)
			}
		}
	}
}
