package data

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

// fuzzFormat checks that any file is either refused by name, or gives variables
// that answer every question and survive being stored.
func fuzzFormat(f *testing.F, name string, seeds ...[]string) {
	for _, seed := range slices.Sorted(slices.Values(slices.Concat(seeds...))) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		s, err := parseFile(name, content, Options{})
		if err != nil {
			expectError(t, err, name)
			return
		}
		for _, v := range s.Variables() {
			values, err := v.Numbers()
			if err != nil {
				expectError(t, err, name)
			} else if len(values) != len(v.Labels()) {
				t.Errorf("%s has %d numbers and %d labels", v.Name, len(values), len(v.Labels()))
			}
			if last := len(v.Labels()) - 1; last >= 0 && !strings.HasPrefix(v.Where(last), name+":") {
				t.Errorf("the end of %s is at %s", v.Name, v.Where(last))
			}
		}
		sameVariables(t, roundTrip(t, s), s)
	})
}

func FuzzTable(f *testing.F) { fuzzFormat(f, "d.csv", slices.Collect(maps.Values(savedTables(f)))) }

func FuzzJSON(f *testing.F) {
	fuzzFormat(f, "d.json", slices.Collect(maps.Keys(jsonReadings)), slices.Collect(maps.Keys(jsonRefusals)))
}

func FuzzRDump(f *testing.F) {
	fuzzFormat(f, "d.R", slices.Collect(maps.Keys(rReadings)), slices.Collect(maps.Keys(rRefusals)))
}
