package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/lgm-gpu/lgm/internal/summary"
)

// lines returns the whole lines of a chain's file but for its timings: none if it is absent.
func (u user) lines(dir string, chain int) []string {
	text, err := os.ReadFile(u.path(fmt.Sprintf("%s/chain-%d.csv", dir, chain)))
	if os.IsNotExist(err) {
		return nil
	}
	u.must(err)
	lines := strings.Split(string(text), "\n")
	return slices.DeleteFunc(lines[:len(lines)-1], func(line string) bool { return strings.Contains(line, " seconds (") })
}

func isComment(line string) bool { return strings.HasPrefix(line, "#") }

// rows returns a chain's draws, as text.
func (u user) rows(dir string, chain int) []string {
	table := slices.DeleteFunc(u.lines(dir, chain), isComment)
	return table[min(1, len(table)):]
}

func (u user) column(dir string, chain int, name string) []float64 {
	u.Helper()
	table := slices.DeleteFunc(u.lines(dir, chain), isComment)
	position := slices.Index(strings.Split(table[0], ","), name)
	values := make([]float64, len(table)-1)
	for i, row := range table[1:] {
		var err error
		values[i], err = strconv.ParseFloat(strings.Split(row, ",")[position], 64)
		u.must(err)
	}
	return values
}

func (u user) summary(dir string) summary.Summary {
	u.Helper()
	var s summary.Summary
	u.must(json.Unmarshal([]byte(u.run("summary --json "+dir).exits(0).stdout), &s))
	return s
}

// sameRun checks that two runs are finished, and differ in nothing but their timings.
func (u user) sameRun(got, want string) {
	u.Helper()
	a, b := u.summary(got), u.summary(want)
	if a.Partial || b.Partial || a.Draws != b.Draws {
		u.Fatalf("%s has %d of %d draws, and %s has %d of %d", got, a.Draws, a.ExpectedDraws, want, b.Draws, b.ExpectedDraws)
	}
	for k, chain := range b.Chains {
		u.sameLines(fmt.Sprintf("chain %d of %s", k+1, got), u.lines(got, k+1), u.lines(want, k+1))
		if other := a.Chains[k]; other.Divergences != chain.Divergences || !other.Facts.Done {
			u.Errorf("chain %d of %s has the facts %+v, want %+v", k+1, got, other.Facts, chain.Facts)
		}
	}
}

func (u user) sameLines(what string, got, want []string) {
	u.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			u.Fatalf("%s differs at line %d:\n got %.150s\nwant %.150s", what, i+1, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		u.Fatalf("%s has %d lines, want %d", what, len(got), len(want))
	}
}
