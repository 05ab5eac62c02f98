package mcdsl_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/mcdsl/mcdsl"

func list(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(strings.ReplaceAll(strings.ReplaceAll(string(out), module+"/", ""), module, "mcdsl")), "\n")
}

// layers is the table in docs/architecture.md, from the top. A name stands for all the packages below it too.
var layers = [][]string{
	{"cmd"}, {"cli"}, {"mcdsl", "specs"},
	{"internal/pricing/explain"}, {"internal/pricing/scenario"}, {"internal/pricing/engine"},
	{"internal/pricing/risk", "internal/pricing/bias"}, {"internal/pricing/estimator"},
	{"internal/pricing/sampling", "internal/pricing/exercise"}, {"internal/pricing/model"}, {"internal/pricing/options", "internal/pricing/fits"},
	{"processes", "reducers"}, {"registry"}, {"products"}, {"dsl"},
	{"internal/spec"}, {"internal/market", "result", "internal/input"}, {"internal/compute"}, {"internal/numeric"},
}

// layerOf puts other modules' packages below all of ours.
func layerOf(pkg string) int {
	holds := func(name string) bool { return pkg == name || strings.HasPrefix(pkg, name+"/") }
	for i, layer := range layers {
		if slices.ContainsFunc(layer, holds) {
			return i
		}
	}
	return len(layers)
}

func TestImportsPointDown(t *testing.T) {
	for _, line := range list(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "-deps", "./cmd/mcdsl") {
		imports := strings.Fields(line)
		for _, imported := range imports[1:] {
			builtIn := func(pkg string) bool { return pkg == "processes" || pkg == "reducers" }
			upward := layerOf(imported) < layerOf(imports[0])
			if upward || builtIn(imports[0]) && strings.HasPrefix(imported, "internal/") || builtIn(imported) && imports[0] != "mcdsl" {
				t.Errorf("%s imports %s", imports[0], imported)
			}
		}
	}
}

func TestEmbeddersLinkNoCommandPlotOrNATSCode(t *testing.T) {
	linked := list(t, "-deps", ".")
	if !slices.Contains(linked, "internal/pricing/engine") {
		t.Fatalf("the front door links only %v", linked)
	}
	for _, pkg := range linked {
		if slices.ContainsFunc([]string{"nats-io", "gonum.org/v1/plot", "spf13", "progressbar", "runtime/cgo"}, func(part string) bool { return strings.Contains(pkg, part) }) {
			t.Errorf("it links %s", pkg)
		}
	}
}
