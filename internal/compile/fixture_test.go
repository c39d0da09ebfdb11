package compile

import (
	"math"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// smallTable has, after its sound columns, one for each kind of fault.
const smallTable = `y,x1,x2,ye,g,h,k,code,gap,minus,half,zero
3,0.5,1.25,2,b,c,2,30,1,1,1,1
0,-1.5,0.25,1.5,a,c,1,10,NA,-2,2.5,2
7,2,-0.75,4,c,b,2,30,0,3,3,0
1,0.25,3,0.5,a,b,4,5,4,1,1,2
`

const smallVariables = `{"J": 3, "w": [0.5, 2], "from": [1, 2], "to": [2, 3],
"kin": [[2, 1, 0, 0], [1, 2, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]],
"skew": [[2, 1, 0, 0], [0.5, 2, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]],
"small": [[1, 0.5], [0.5, 1]]}`

// The sound numeric columns of smallTable.
var (
	x1 = []float64{0.5, -1.5, 2, 0.25}
	x2 = []float64{1.25, 0.25, -0.75, 3}
)

// dataOf reads and merges the given files' contents.
func dataOf(tb testing.TB, files ...string) *data.Set {
	tb.Helper()
	sets := make([]*data.Set, len(files))
	for k, text := range files {
		var err error
		if sets[k], err = data.Read("-", data.Options{Stdin: strings.NewReader(text)}); err != nil {
			tb.Fatal(err)
		}
		for _, v := range sets[k].Variables() {
			v.Origin.File = "d"
		}
	}
	set, err := data.Merge(sets...)
	if err != nil {
		tb.Fatal(err)
	}
	return set
}

func smallData(tb testing.TB) *data.Set { return dataOf(tb, smallTable, smallVariables) }

func bindText(text string, set *data.Set, bindings ...Binding) (*Bound, error) {
	model, err := syntax.Parse("m", text)
	if err != nil {
		return nil, err
	}
	return Bind(model, set, Options{Set: bindings})
}

func mustBind(t *testing.T, text string, set *data.Set, bindings ...Binding) *Bound {
	t.Helper()
	b, err := bindText(text, set, bindings...)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// rest completes a model on smallTable.
const rest = "\nlatent theta ~ gp(diag(1))\ny ~ poisson_log(theta)\n"

// valueOf returns the value at phi of the name v in a model that rest completes, and the
// gradient of the sum of its elements.
func valueOf(t *testing.T, start string, phi []float64, bindings ...Binding) (values, gradient []float64) {
	t.Helper()
	return sweep(mustBind(t, start+rest, smallData(t), bindings...).binder.train.lookup("v", syntax.Pos{}), phi)
}

func sweep(n *graph.Node, phi []float64) (values, gradient []float64) {
	plan := &graph.Plan{}
	plan.Need(n)
	tape := graph.NewTape(plan)
	tape.Forward(phi)
	fill(tape.Adjoint(n), 1)
	gradient = make([]float64, len(phi))
	tape.Reverse(gradient)
	return tape.Value(n), gradient
}

// covarianceAt returns a function that reads K, assembled at phi.
func covarianceAt(t *testing.T, b *Bound, phi []float64) func(i, j int) float64 {
	t.Helper()
	tape, n := graph.NewTape(b.Plan), b.Latent.Size
	tape.Forward(phi)
	values := make([]float64, n*n)
	if b.Covariance == nil {
		for i, v := range tape.Value(b.Variance) {
			values[i*n+i] = v
		}
	} else {
		host := fallback.New(1)
		defer host.Close()
		k := host.NewMatrix(n, n)
		if err := b.Covariance.Square(tape, host, n).Assemble(k); err != nil {
			t.Fatal(err)
		}
		host.Download(values, k)
	}
	return func(i, j int) float64 { return values[max(i, j)*n+min(i, j)] }
}

// near reports whether got is within a relative tolerance of want. NaN is near itself.
func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance*math.Abs(want) && finite(want) || math.IsNaN(got) && math.IsNaN(want)
}

// slope differentiates f at x, with an error of order h⁴.
func slope(f func(float64) float64, x, h float64) float64 {
	return (8*(f(x+h)-f(x-h)) - f(x+2*h) + f(x-2*h)) / (12 * h)
}

func lgamma(x float64) float64 {
	v, _ := math.Lgamma(x)
	return v
}
