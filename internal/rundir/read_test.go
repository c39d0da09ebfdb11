package rundir

import (
	"slices"
	"strings"
	"testing"
)

func TestEveryPrefixOfAChainIsReadable(t *testing.T) {
	whole, r := unbroken(t, 6), newTestRun(t, testManifest())
	for size := range len(whole) + 1 {
		writeFile(t, r.ChainPath(1), whole[:size])
		want := -1 // for the column names
		for line := range strings.Lines(whole[:size]) {
			if line[0] != '#' && strings.HasSuffix(line, "\n") {
				want++
			}
		}
		if s, err := r.Status(1); err != nil || s.Rows != max(want, 0) || s.Finished {
			t.Fatalf("%d bytes: %+v, error %v", size, s, err)
		}
	}
	if s, err := r.Status(2); err != nil || s != (Status{Chain: 2}) {
		t.Errorf("a chain that has not started: %+v, error %v", s, err)
	}
}

func TestReadersReturnTheExactValues(t *testing.T) {
	m := testManifest()
	m.Settings.Chains = 3
	m.Variables[2] = Variable{Name: "theta", Role: Latent, Size: 900}
	r := newTestRun(t, m)
	must(t, sample(r, 1, toTheEnd))
	must(t, sample(r, 3, 3))
	// As another program might save it: longer numbers and CRLF.
	writeFile(t, r.ChainPath(3), strings.NewReplacer("\n", "\r\n", ",-", ",-000000000").Replace(readFile(t, r.ChainPath(3))))
	table, err := r.OpenTable(2)
	must(t, err)
	defer table.Close()
	must(t, sample(r, 2, toTheEnd))
	if rows := table.Rows(); !slices.Equal(rows, []int{6, 0, 3}) {
		t.Fatalf("rows %v", rows)
	}
	for _, columns := range [][]int{{0, 1, 300, 301, 700, 908}, m.Columns(Latent), {908}} {
		for _, budget := range []int{0, 1000, 1 << 30} {
			checkBlocks(t, table, columns, budget)
		}
		draw := 0
		rows, err := r.Scan(3, columns, func(values []float64) error {
			row := testRow(3, draw, m.Width())
			for i, column := range columns {
				if values[i] != row[column] {
					t.Fatalf("draw %d, column %d is %g", draw, column, values[i])
				}
			}
			draw++
			return nil
		})
		if err != nil || rows != 3 {
			t.Errorf("%d rows, error %v", rows, err)
		}
	}
	wantError(t, table.Blocks([]int{3, 2}, 0, nil), nil, "out of order")
}

func checkBlocks(t *testing.T, table *Table, columns []int, budget int) {
	t.Helper()
	want := make([][][]float64, len(table.Rows()))
	for chain, rows := range table.Rows() {
		for draw := range rows {
			want[chain] = append(want[chain], testRow(chain+1, draw, table.run.Manifest.Width()))
		}
	}
	seen := 0
	must(t, table.Blocks(columns, budget, func(first int, block [][][]float64) error {
		if first != seen || len(block) > 1 && len(block)*9*8 > budget {
			t.Fatalf("a block of %d columns at %d for a budget of %d", len(block), first, budget)
		}
		for _, chains := range block {
			for chain, rows := range want {
				for draw, row := range rows {
					if got := chains[chain][draw]; got != row[columns[seen]] {
						t.Fatalf("chain %d, draw %d, column %d is %g", chain+1, draw, columns[seen], got)
					}
				}
			}
			seen++
		}
		return nil
	}))
	if seen != len(columns) {
		t.Errorf("saw %d of %d columns", seen, len(columns))
	}
}

func TestCorruptRowsAreNamedByFileAndLine(t *testing.T) {
	const end, row = "0.25\n", "1,2,3,4,5,6,7,8,9,10,"
	for _, c := range []struct{ from, to, words string }{
		{end, end + "1,2,3\n", "line 19: 3 values for 11 columns"},
		{end, end + row + "1x\n", `line 19: theta.2 is "1x"`},
		{end, end + row + "\n", `line 19: theta.2 is ""`},
		{end, end + strings.Repeat(row+"11\n", 7), "line 25: more than the run's 6 draws"},
		{end, end + strings.Repeat("0", 1<<20), "line 19: the line is too long"},
		{"alpha,rho", "rho,alpha", "line 14: the columns"},
		{"id = 1", "id = 2", "line 11"},
		{"seed = 1", "seed = 2", "line 12"},
	} {
		r := newTestRun(t, testManifest())
		must(t, sample(r, 1, 2))
		editFile(t, r.ChainPath(1), c.from, c.to)
		words, columns := "chain-1.csv is damaged at "+c.words, []int{9, 10}
		_, err := r.Scan(1, columns, func([]float64) error { return nil })
		wantError(t, err, ErrCorrupt, words)
		table, err := r.OpenTable(1)
		if err == nil {
			err = table.Blocks(columns, 0, func(int, [][][]float64) error { return nil })
			table.Close()
		}
		wantError(t, err, ErrCorrupt, words)
	}
}
