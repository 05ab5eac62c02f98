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
	"github.com/mcdsl/mcdsl/specs"
)

var update = flag.Bool("update", false, "rewrite the output in the manual's console blocks")

var (
	codeBlock = regexp.MustCompile("(?ms)^```(\\w*) ?(\\S*)\n(.*?)^```$")
	link      = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	// notInAnchor is what GitHub drops from a heading to make its anchor.
	notInAnchor = regexp.MustCompile(`[^\w -]`)
	// varying is what depends on the machine: times, and the last column of a comparison.
	varying = regexp.MustCompile(`(?m)^time .*$| +[\d.]+ m?s( +\S+) +\S+$| +[\d.]+ m?s$| +`)
)

// TestManual prices each spec in the manual, runs each Go and Python program, finds each other Go snippet in examples/,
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
			for _, target := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(text, ""), -1) {
				p.link(path, target[1], target[2])
			}
			text = codeBlock.ReplaceAllStringFunc(text, p.block)
			if *update {
				p.write(path, text)
			}
		})
	}
}

func TestManualListsEveryExample(t *testing.T) {
	text := page{T: t}.read(filepath.Join("..", "docs", "examples.md"))
	for _, name := range specs.Names() {
		if entry := "[" + name + "](../specs/" + name + ".yaml)"; !strings.Contains(text, entry) {
			t.Errorf("docs/examples.md needs a row for %s", entry)
		}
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

// link checks that a link from a page leads to a file, and to one of its headings if it has an anchor.
func (p page) link(from, file, anchor string) {
	target := from
	if file != "" {
		target = filepath.Join(filepath.Dir(from), file)
	}
	if _, err := os.Stat(target); err != nil {
		p.Error(err)
		return
	}
	if anchor == "" {
		return
	}
	for _, title := range heading.FindAllStringSubmatch(p.read(target), -1) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(title[1]), "")
		if strings.ReplaceAll(words, " ", "-") == anchor {
			return
		}
	}
	p.Errorf("%s has no heading for #%s", filepath.Base(target), anchor)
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
	case language == "python":
		p.pythonCode(code)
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

// pythonCode runs a program, which finds mcdsl where TestMain put it on the PATH.
func (p page) pythonCode(code string) {
	if _, err := exec.LookPath("python3"); err != nil {
		p.Log("the Python example was not run:", err)
		return
	}
	if output, err := exec.CommandContext(p.Context(), "python3", "-c", code).CombinedOutput(); err != nil {
		p.Errorf("%v: %s", err, output)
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
