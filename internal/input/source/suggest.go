package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Closest returns the choice that word is probably a slip for.
func Closest(word string, choices []string) (string, bool) {
	const longestWord, mostChoices = 64, 2000
	if len(word) > longestWord || len(choices) > mostChoices {
		return "", false
	}
	best, bestDistance := "", min(len(word), len(word)/3+2)
	word = strings.ToLower(word)
	for _, choice := range slices.Sorted(slices.Values(choices)) {
		lower := strings.ToLower(choice)
		distance := levenshtein.ComputeDistance(word, lower)
		if distance > 1 && min(len(word), len(lower)) >= 3 && (strings.HasPrefix(word, lower) || strings.HasPrefix(lower, word)) {
			distance = 1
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
