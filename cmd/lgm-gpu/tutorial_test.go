package main

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/testenv"
)

// transcript holds what each command of a tutorial printed, by its arguments.
type transcript map[string]string

// follow runs every command in a tutorial's sh blocks, beside a copy of the examples.
func follow(t *testing.T, name string) transcript {
	t.Helper()
	root := testenv.Root()
	page, err := os.ReadFile(filepath.Join(root, "docs", "tutorial-"+name+".md"))
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	if err := os.CopyFS("examples", os.DirFS(filepath.Join(root, "examples"))); err != nil {
		t.Fatal(err)
	}
	printed, text := transcript{}, strings.NewReplacer("\\\r\n", " ", "\\\n", " ").Replace(string(page))
	for _, block := range regexp.MustCompile("(?s)```sh\\s+(.*?)```").FindAllStringSubmatch(text, -1) {
		for line := range strings.Lines(block[1]) {
			arguments, ours := strings.CutPrefix(strings.TrimSpace(line), "lgm-gpu ")
			if !ours || strings.ContainsAny(arguments, `'"|<>$*#;&`) {
				t.Fatalf("%q needs a shell", line)
			}
			printed[arguments], _ = typed(t, arguments, exitDone)
		}
	}
	return printed
}

// row returns the numbers that follow a name in a command's table.
func (printed transcript) row(t *testing.T, command, name string) (numbers []float64) {
	t.Helper()
	for line := range strings.Lines(printed[command]) {
		if rest, found := strings.CutPrefix(line, name+" "); found {
			for field := range strings.FieldsSeq(rest) {
				if v, err := strconv.ParseFloat(field, 64); err == nil {
					numbers = append(numbers, v)
				}
			}
			return numbers
		}
	}
	t.Fatalf("%s printed no row %s:\n%s", command, name, printed[command])
	return nil
}

func (printed transcript) expects(t *testing.T, command string, want []float64, tolerance float64) {
	t.Helper()
	table, err := csv.NewReader(strings.NewReader(printed[command])).ReadAll()
	if err != nil || len(table) != 1+len(want) {
		t.Fatalf("%s printed %v, %v", command, table, err)
	}
	for k, row := range table[1:] {
		if got, _ := strconv.ParseFloat(row[slices.Index(table[0], "expected_mean")], 64); !(math.Abs(got-want[k]) < tolerance) {
			t.Errorf("%s: row %d expects %v, want about %v", command, k+1, got, want[k])
		}
	}
}

// behind returns how many standard errors a run is behind the best in a comparison.
func (printed transcript) behind(t *testing.T, command, run string) float64 {
	t.Helper()
	row := printed.row(t, command, run)
	return -row[len(row)-2] / max(row[len(row)-1], 1e-9)
}

func TestDiseaseMapTutorial(t *testing.T) {
	printed := follow(t, "disease-map")
	printed.expects(t, "predict smooth --data examples/nc_sids/places.csv", []float64{2.2, 0.5}, 0.25)
	if gap := printed.behind(t, "loo smooth borders", "smooth") + printed.behind(t, "loo smooth borders", "borders"); gap > 2 {
		t.Errorf("the models are %v standard errors apart", gap)
	}
	for _, path := range []string{"smooth/report.html", "borders/report.html", "figures/latent.png", "counties.csv"} {
		if _, err := os.Stat(path); err != nil {
			t.Error(err)
		}
	}
}

func TestClassifierTutorial(t *testing.T) {
	printed := follow(t, "classifier")
	printed.expects(t, "predict curved --data examples/classifier/new.csv", []float64{0.19, 0.88, 0.88, 0.19}, 0.2)
	if gap := printed.behind(t, "loo curved straight", "straight"); gap < 3 {
		t.Errorf("the straight line is only %v standard errors behind", gap)
	}
}

func TestSparseRegressionTutorial(t *testing.T) {
	printed := follow(t, "sparse-regression")
	for _, command := range []string{"effects sparse", "effects pairs"} {
		for gene, planted := range map[string]float64{"gene7": 2.5, "gene23": -2} {
			if row := printed.row(t, command, gene); math.Abs(row[0]-planted) > 2.5*row[1] || row[2]*row[4] <= 0 {
				t.Errorf("%s: %s has the mean, sd and quantiles %v, and %v was planted", command, gene, row, planted)
			}
		}
	}
	if row := printed.row(t, "effects pairs", "gene7:gene23"); row[2]*row[4] > 0 {
		t.Errorf("a pair that was not planted has the mean, sd and quantiles %v", row)
	}
}
