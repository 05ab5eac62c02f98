package document

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Explaining a syntax error parses the file again and again. These bound that work, in bytes parsed.
const (
	reparseBudget  = 2 * MaxBytes
	leastParseCost = 10_000 // so that a small file, too, gets a bounded number of tries
)

// parseYAML returns the file's document. Where an expression lacks its quotes, it reports that, adds
// them and goes on, so that the file's other faults come in the same go.
func parseYAML(file *source.File, faults *source.Errors) *yaml.Node {
	// yaml.v3 builds its whole tree before any limit can be checked, so its size is estimated first.
	values := 0
	for _, beginsValue := range []string{",", "\n", "[", ":"} {
		values += strings.Count(file.Text, beginsValue)
	}
	const valuesInAMapping = 3 // These are itself, a key and a value, even where it has no colon.
	mappings := strings.Count(file.Text, "{") - strings.Count(file.Text, "{}")
	if max(values, valuesInAMapping*mappings) > MaxValues {
		faults.Addf(file.Start(), "keep long runs of fixings in a CSV file",
			"the file is past the limit of %d values", MaxValues)
		return nil
	}
	lines := strings.Split(file.Text, "\n")
	allowVersion12(lines)
	for budget := reparseBudget; ; budget -= len(file.Text) + leastParseCost {
		documents, err := decodeAll(strings.Join(lines, "\n"))
		switch {
		case err != nil:
			if strings.Contains(err.Error(), "escape") {
				rewritten := allowJSONEscapes(lines)
				if rewritten {
					continue
				}
			}
			if !explain(file, lines, err, faults) || budget < 0 {
				return nil
			}
		case len(documents) == 0:
			faults.Addf(file.Start(), "run mcdsl new to see specs to start from", "the file is empty")
			return nil
		case len(documents) > 1:
			at := source.Pos{File: file, Line: documents[1].Line, Column: 1}
			faults.Addf(at, "give each spec a file of its own", "a second document begins here")
			return nil
		default:
			return documents[0]
		}
	}
}

// decodeAll returns the documents that are not empty, up to the second.
func decodeAll(text string) (documents []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for len(documents) < 2 {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && document.Content[0].Tag != "!!null" {
			documents = append(documents, document.Content[0])
		}
	}
	return documents, nil
}

// explain reports a syntax error, and returns true if it also mended lines.
func explain(file *source.File, lines []string, err error, faults *source.Errors) bool {
	parts := regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`).FindStringSubmatch(err.Error())
	reported, _ := strconv.Atoi(parts[1])
	message := parts[2]
	at := func(index, offset int) source.Pos {
		return source.Pos{File: file, Line: index + 1, Column: utf8.RuneCountInString(lines[index][:offset]) + 1}
	}
	failing := failingLine(lines, reported, err)
	line := lines[failing]
	indent := len(line) - len(strings.TrimLeft(line, " \t"))
	isControl := func(r rune) bool { return unicode.IsControl(r) && r != '\t' }
	if control := strings.IndexFunc(line, isControl); control >= 0 {
		faults.Addf(at(failing, control), "save the file as plain text", "the file holds a control character")
		return false
	}
	if tab := strings.IndexByte(line[:indent], '\t'); tab >= 0 {
		faults.Addf(at(failing, tab), "indent with spaces", "YAML does not allow a tab in indentation")
		return false
	}
	if key := regexp.MustCompile(`^[ -]*[\w.]+: +`).FindString(line); key != "" && needsQuotes(line[len(key):]) {
		value, _, _ := strings.Cut(line[len(key):], " #")
		quoted := "'" + strings.ReplaceAll(strings.TrimSpace(value), "'", "''") + "'"
		faults.Addf(at(failing, len(key)), "quote this expression: "+quoted, "YAML cannot read this value as it stands")
		lines[failing] = key + quoted
		return true
	}
	mend := "check the indentation, and that each key is followed by a colon and a space"
	if strings.ContainsAny(line, "{[") || strings.Contains(message, "expected ','") {
		mend = "close each bracket, and inside braces quote an expression that contains any of , ? : [ ]"
	}
	if slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "//") }) {
		mend = "outside an expression, begin a comment with #; " + mend
	}
	faults.Addf(at(failing, indent), mend, "this is not valid YAML: %s", message)
	return false
}

// failingLine finds the index of the line that causes err. yaml.v3 often names the line where the
// enclosing mapping began, or none, so this looks for the shortest prefix that fails in the same way.
func failingLine(lines []string, reported int, err error) int {
	low, high := min(max(reported-1, 0), len(lines)-1), len(lines)-1
	for budget := reparseBudget; low < high && budget > 0; {
		middle := (low + high) / 2
		prefix := strings.Join(lines[:middle+1], "\n") + "\n"
		if _, got := decodeAll(prefix); got != nil && got.Error() == err.Error() {
			high = middle
		} else {
			low = middle + 1
		}
		budget -= len(prefix)
	}
	return low
}

// needsQuotes reports whether a value is one that YAML cannot read, but could between quotes.
func needsQuotes(value string) bool {
	if value == "" || strings.ContainsAny(value[:1], `{'"|>&`) {
		return false
	}
	if strings.Count(value, "[") != strings.Count(value, "]") { // It is a list that goes on, or is not closed.
		return false
	}
	_, err := decodeAll("key: " + value)
	return err != nil
}
