package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Closest returns the choice that word is probably a slip for: the nearest by edit distance, whatever the letter
// case, if at most about a third of the word must change. An abbreviation or a longer form counts as one edit.
func Closest(word string, choices []string) (string, bool) {
	const (
		longestWord          = 64 // Past these, no suggestion is worth the time.
		mostChoices          = 2000
		shortestAbbreviation = 3
	)
	if len(word) > longestWord || len(choices) > mostChoices {
		return "", false
	}
	best := ""
	bestDistance := min(len(word), len(word)/3+2)
	word = strings.ToLower(word)
	for _, choice := range slices.Sorted(slices.Values(choices)) {
		lower := strings.ToLower(choice)
		distance := levenshtein.ComputeDistance(word, lower)
		oneBeginsOther := strings.HasPrefix(word, lower) || strings.HasPrefix(lower, word)
		if oneBeginsOther && min(len(word), len(lower)) >= shortestAbbreviation {
			distance = min(distance, 1)
		}
		if distance < bestDistance {
			best, bestDistance = choice, distance
		}
	}
	return best, best != ""
}

// Suggest names the choice that was probably meant, or else lists the choices.
func Suggest(word string, choices []string) string {
	const mostListed = 16
	if best, ok := Closest(word, choices); ok {
		return fmt.Sprintf("did you mean %s?", best)
	}
	switch {
	case len(choices) == 0:
		return ""
	case len(choices) > mostListed:
		choices = append(choices[:mostListed:mostListed], "…")
	}
	return "the choices are " + strings.Join(choices, ", ")
}
