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

// layers is the table in docs/architecture.md, from the top. Other packages lie below them all.
var layers = [][]string{
	{"cmd/mcdsl"}, {"cli"}, {"cli/internal/report", "cli/internal/cluster", "cli/internal/book", "cli/internal/schema"}, {"mcdsl"},
	{"internal/pricing/explain"}, {"internal/pricing/engine"}, {"internal/pricing/risk"}, {"internal/pricing/estimator"},
	{"internal/pricing/sampling", "internal/pricing/exercise"}, {"internal/pricing/model"}, {"internal/pricing/options"}, {"processes", "reducers"}, {"registry"}, {"products"}, {"dsl"},
}

func layerOf(pkg string) int {
	if i := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, pkg) }); i >= 0 {
		return i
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
