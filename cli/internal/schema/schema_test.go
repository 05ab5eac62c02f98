package schema_test

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/schema"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/specs"
)

func TestExamplesMatchTheSchema(t *testing.T) {
	text, err := json.Marshal(schema.Of(mcdsl.NewRegistry()))
	if err != nil {
		t.Fatal(err)
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	compiler := jsonschema.NewCompiler()
	if err != nil || compiler.AddResource("mcdsl.json", document) != nil {
		t.Fatal(err)
	}
	validate := func(spec []byte) error {
		var tree yaml.Node
		var value any // the validator takes no narrower type
		if err := yaml.Unmarshal(spec, &tree); err != nil {
			t.Fatal(err)
		}
		datesAsText(&tree)
		if tree.Decode(&value) != nil {
			t.Fatal("the spec does not decode")
		}
		return compiler.MustCompile("mcdsl.json").Validate(value)
	}
	for _, name := range specs.Names() {
		spec, err := fs.ReadFile(specs.FS(), name+".yaml")
		if err == nil {
			err = validate(spec)
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, slip := range [][2]string{{"maturity", "maturty"}, {"vol:", "xi:"}, {"25%", "high"}, {"gbm", "heston"}} {
		if validate(bytes.ReplaceAll([]byte(testkit.Base), []byte(slip[0]), []byte(slip[1]))) == nil {
			t.Errorf("%s for %s passed", slip[1], slip[0])
		}
	}
}

// datesAsText reads dates as editors do, by YAML 1.2.
func datesAsText(n *yaml.Node) {
	if n.Tag == "!!timestamp" {
		n.Tag = "!!str"
	}
	for _, child := range n.Content {
		datesAsText(child)
	}
}
