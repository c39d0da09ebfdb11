package syntax

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Suggest returns `; did you mean "x"?` for the candidate nearest to a misspelt
// name, or "" if none is near.
func Suggest(name string, candidates []string) string {
	best, least := "", 2+utf8.RuneCountInString(name)/4
	for _, candidate := range candidates {
		if candidate == name || max(len(name), len(candidate)) > 200 {
			continue
		}
		d := editDistance([]rune(strings.ToLower(name)), []rune(strings.ToLower(candidate)))
		if d < least && d < max(len(name), len(candidate)) || d == least && best != "" && candidate < best {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
