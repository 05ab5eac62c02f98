package registrytest_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/processes"
	"github.com/mcdsl/mcdsl/reducers"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/registry/registrytest"
)

func TestBuiltInProcesses(t *testing.T) {
	file := filepath.Join(t.TempDir(), "paths.csv")
	if err := os.WriteFile(file, []byte("0,2m,4m,6m\n100,90,95,80\n100,105,99,120\n100,101,104,100\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	variants := map[string][]string{"heston": {", scheme: euler", ", scheme: milstein", ", scheme: milstein, boundary: reflect"}}
	for _, plugin := range processes.All() {
		if plugin.Name == "paths" {
			plugin.Example = fmt.Sprintf("file: %q", file)
		}
		for _, variant := range append(variants[plugin.Name], "") {
			t.Run(plugin.Name+variant, func(t *testing.T) {
				t.Parallel()
				varied := plugin
				varied.Example += variant
				registrytest.Process(t, varied)
			})
		}
	}
}

func TestBuiltInReducers(t *testing.T) {
	variants := map[string][]string{
		"control":    {"using=spot", "using=european", "using=geometric", "using=delta", "using=gamma", "form=ratio", "form=product", "form=exp", "form=power"},
		"stratified": {"allocation=optimal", "strata=100"},
		"sobol":      {"replicates=20"},
	}
	for _, plugin := range reducers.All() {
		t.Run(plugin.Name, func(t *testing.T) {
			t.Parallel()
			registrytest.Reducer(t, plugin)
		})
		for _, variant := range variants[plugin.Name] {
			t.Run(plugin.Name+"/"+variant, func(t *testing.T) {
				t.Parallel()
				option, value, _ := strings.Cut(variant, "=")
				registrytest.Reducer(t, plugin, dsl.Set(option, dsl.Text(value)))
			})
		}
	}
}

// witness notes complaints instead of failing.
type witness struct {
	testing.TB
	heard string
}

func (w *witness) Errorf(format string, args ...any) { w.heard += fmt.Sprintf(format, args...) + "\n" }

// driftless forgets the −σ²/2 that its claim of known forwards needs.
type driftless struct{ registry.Market }

func (driftless) Drivers() int { return 1 }

func (p driftless) Start() registry.State {
	return registry.State{Prices: []registry.Vec{registry.Const(p.Assets[0].Spot)}}
}

func (p driftless) Step(s registry.State, step registry.Step) registry.State {
	return registry.State{Prices: []registry.Vec{s.Prices[0].Grow(p.Growth(0, step.From, step.To), step.Normals[0].Scale(0.2))}}
}

func TestAFalseCapabilityIsCaught(t *testing.T) {
	w := &witness{TB: t}
	registrytest.Process(w, registry.ProcessPlugin{New: func(_ registry.Config, m registry.Market) (registry.Process, error) { return driftless{m}, nil }})
	if !strings.Contains(w.heard, "the forward") {
		t.Errorf("heard %q", w.heard)
	}
}

// shrunk makes copies whose law is not the original's.
type shrunk struct{}

func (shrunk) Describe() string { return "shrunk" }

func (shrunk) Copies(d registry.Draws) []registry.Draws {
	for _, step := range d.Normals {
		step[0] = step[0].Scale(0.97)
	}
	return []registry.Draws{d}
}

func TestABiasedReducerIsCaught(t *testing.T) {
	w := &witness{TB: t}
	registrytest.Reducer(w, registry.ReducerPlugin{New: func(registry.Config, *registry.Problem) (registry.Reducer, error) { return shrunk{}, nil }})
	if !strings.Contains(w.heard, "the mean of max(S - 105, 0)") {
		t.Errorf("heard %q", w.heard)
	}
}
