package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
)

// releaseFolder holds the released source, with its command built. The script .ci/release makes it.
func releaseFolder(t *testing.T) string {
	folder := os.Getenv("MCDSL_RELEASE")
	if folder == "" {
		t.Skip(".ci/release runs this test")
	}
	return folder
}

// thenAndNow gives one command line to the released command and to today's, and requires both to succeed.
func thenAndNow(t *testing.T, args ...string) (then, now string) {
	t.Helper()
	released, err := exec.CommandContext(t.Context(), filepath.Join(releaseFolder(t), "mcdsl"), args...).Output()
	if err != nil {
		t.Fatalf("the release fails on %v: %v", args, err)
	}
	var out, said strings.Builder
	today := &app{name: "mcdsl", registry: mcdsl.NewRegistry(), out: &out, err: &said}
	if code := today.execute(t.Context(), args); code != 0 {
		t.Fatalf("%v exits with %d: %s", args, code, said.String())
	}
	return string(released), out.String()
}

// fieldsOf lists the path and the type of each field in a JSON text. All the items of a list share one path.
func fieldsOf(t *testing.T, text string) []string {
	var fields []string
	var walk func(path string, value any)
	walk = func(path string, value any) {
		if value != nil {
			fields = append(fields, fmt.Sprintf("%s (%T)", path, value))
		}
		switch value := value.(type) {
		case map[string]any:
			for key, inner := range value {
				walk(path+"."+key, inner)
			}
		case []any:
			for _, item := range value {
				if _, isObject := item.(map[string]any); isObject {
					walk(path+"[]", item)
				}
			}
		}
	}
	walk("", decode[any](t, text))
	slices.Sort(fields)
	return slices.Compact(fields)
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

// requireFields runs a command then and now, and requires that its JSON has lost no field.
func requireFields(t *testing.T, args ...string) (then, now string) {
	t.Helper()
	then, now = thenAndNow(t, append(args, "--json")...)
	kept := fieldsOf(t, now)
	for _, field := range fieldsOf(t, then) {
		if !slices.Contains(kept, field) {
			t.Errorf("%v has lost the field %s", args, field)
		}
	}
	return then, now
}

func TestReleasedSpecsKeepTheirPricesAndFields(t *testing.T) {
	// A seed's digits may change, and so may the bias of a grid or a policy, which is far less than this share.
	const allowedBias = 0.003
	folder := filepath.Join(releaseFolder(t), "specs")
	paths, err := filepath.Glob(filepath.Join(folder, "*.yaml"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("there are no specs in %s (%v)", folder, err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			requireFields(t, "check", path)
			then, now := requireFields(t, "run", path)
			was, is := decode[mcdsl.Result](t, then), decode[mcdsl.Result](t, now)
			allowed := 4*math.Hypot(was.StdErr, is.StdErr) + allowedBias*math.Abs(was.Price)
			if !(math.Abs(is.Price-was.Price) <= allowed) {
				t.Errorf("the price was %g ± %.2g, and is %g ± %.2g", was.Price, was.StdErr, is.Price, is.StdErr)
			}
		})
	}
	requireFields(t, "run", filepath.Join(folder, "basket.yaml"), "--greeks", "--paths", "4096")
	requireFields(t, "run", filepath.Join(folder, "bermudan-put.yaml"), "--bounds", "--paths", "4096")
	requireFields(t, "compare", filepath.Join(folder, "european-call.yaml"), "--repeat", "2", "--paths", "4096")
}

func TestReleasedCommandsKeepTheirFlags(t *testing.T) {
	flag := regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[\w-]+ )`)
	for _, command := range []string{"run", "check", "compare", "new", "list", "schema", "worker", "completion"} {
		then, now := thenAndNow(t, command, "--help")
		for _, match := range flag.FindAllStringSubmatch(then, -1) {
			if !strings.Contains(now, match[1]) {
				t.Errorf("%s has lost the flag %s", command, match[1])
			}
		}
	}
}
