package cli

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
)

var update = flag.Bool("update", false, "rewrite the output in the manual's console blocks")

var (
	codeBlock = regexp.MustCompile("(?ms)^```(\\w*) ?(\\S*)\n(.*?)^```$")
	link      = regexp.MustCompile(`\]\(([^)#:]+)(#[^)]*)?\)`)
	// varying is what depends on the machine: times, and the last column of a comparison.
	varying = regexp.MustCompile(`(?m)^time .*$| +[\d.]+ m?s( +\S+) +\S+$| +`)
)

// TestManual prices each spec in the manual, runs each Go program, finds each other Go snippet in examples/,
// and compares each console block with the real output. A block whose fence has a file name is saved under it.
func TestManual(t *testing.T) {
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	for _, path := range append(pages, filepath.Join(root, "README.md")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Chdir(t.TempDir())
			p := page{t, root}
			text := p.read(path)
			for _, target := range link.FindAllStringSubmatch(text, -1) {
				if _, err := os.Stat(filepath.Join(filepath.Dir(path), target[1])); err != nil {
					t.Error(err)
				}
			}
			text = codeBlock.ReplaceAllStringFunc(text, p.block)
			if *update {
				p.write(path, text)
			}
		})
	}
}

type page struct {
	*testing.T
	root string
}

func (p page) read(path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		p.Fatal(err)
	}
	return string(text)
}

func (p page) write(path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		p.Fatal(err)
	}
}

func (p page) mcdsl(input string, args ...string) (output string, code int) {
	var out strings.Builder
	a := &app{name: "mcdsl", registry: mcdsl.NewRegistry(), in: strings.NewReader(input), out: &out, err: &out}
	code = a.execute(p.Context(), args)
	return out.String(), code
}

// block checks one code block, and returns it as it should be.
func (p page) block(block string) string {
	parts := codeBlock.FindStringSubmatch(block)
	language, name, code := parts[1], parts[2], parts[3]
	if name != "" {
		p.write(name, code)
	}
	switch {
	case language == "yaml" && strings.Contains(code, "product:"):
		if output, exit := p.mcdsl(code, "run", "-", "--paths", "4096"); exit != 0 {
			p.Error(output)
		}
	case language == "yaml" && name == "":
		p.Errorf("this is neither a spec nor a file that one names:\n%s", code)
	case language == "go":
		p.goCode(code)
	case language == "console":
		return "```console\n" + p.console(code) + "```"
	}
	return block
}

func (p page) goCode(code string) {
	if strings.HasPrefix(code, "package main") {
		p.write("main.go", code)
		here, _ := os.Getwd()
		program := filepath.Join(here, "program")
		build := exec.CommandContext(p.Context(), "go", "build", "-C", p.root, "-o", program, filepath.Join(here, "main.go"))
		for _, command := range []*exec.Cmd{build, exec.CommandContext(p.Context(), program)} {
			if output, err := command.CombinedOutput(); err != nil {
				p.Fatalf("%v: %s", err, output)
			}
		}
		return
	}
	words := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	examples, _ := filepath.Glob(filepath.Join(p.root, "examples", "*", "*.go"))
	if !slices.ContainsFunc(examples, func(path string) bool { return strings.Contains(words(p.read(path)), words(code)) }) {
		p.Errorf("this is not in examples/:\n%s", code)
	}
}

// console runs the commands that a block shows, and returns the block with their real output.
func (p page) console(shown string) (actual string) {
	for line := range strings.Lines(shown) {
		if command, ok := strings.CutPrefix(line, "$ mcdsl "); ok {
			output, _ := p.mcdsl("", strings.Fields(command)...)
			actual += line + output
		}
	}
	if varying.ReplaceAllString(actual, " $1") != varying.ReplaceAllString(shown, " $1") && !*update {
		p.Errorf("the manual shows\n%s\nbut the output is\n%s\ngo test ./cli -run Manual -update rewrites it", shown, actual)
	}
	return actual
}
