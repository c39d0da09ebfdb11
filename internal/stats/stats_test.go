package stats

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func normals(seed uint64, n int) []float64 {
	random := rand.New(rand.NewPCG(seed, 1))
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func TestOrderIsThatOfAStableSort(t *testing.T) {
	values := append(normals(1, 500), 0, math.Copysign(0, -1), 0, math.Inf(1), math.Inf(-1), 5e-324, -5e-324)
	for _, v := range normals(2, 300) {
		values = append(values, 1+1e-12*v, -1+1e-12*v, math.Round(v))
	}
	got, want := make([]int32, len(values)), make([]int32, len(values))
	for i := range want {
		want[i] = int32(i)
	}
	slices.SortStableFunc(want, func(a, b int32) int { return cmp.Compare(values[a], values[b]) })
	if new(sorter).order(got, values); !slices.Equal(got, want) {
		t.Error("the orders differ")
	}
}

func TestTooFewDrawsHaveNoDiagnostics(t *testing.T) {
	var d Draws
	for n := range minLength {
		d.Load(normals(1, n), normals(2, n), nil)
		rHat, bulk := d.RHatAndESSBulk()
		for i, v := range []float64{rHat, bulk, d.ESSTail(), d.MCSEMean(), d.MCSESD()} {
			if !math.IsNaN(v) {
				t.Errorf("%d draws: diagnostic %d is %g", n, i, v)
			}
		}
	}
	if d.Load(); !math.IsNaN(d.Mean()) || !math.IsNaN(d.Quantile(0.5)) || !math.IsNaN(d.WeightedQuantile(nil, 0.5)) {
		t.Error("no draws have a mean or a median")
	}
}

func TestUnequalChains(t *testing.T) {
	for _, c := range []struct {
		lengths        []int
		length, chains int
	}{{[]int{100, 90, 95}, 90, 3}, {[]int{100, 3, 0, 100}, 100, 2}, {[]int{100, 50}, 50, 2}, {[]int{0, 0}, 0, 0}} {
		if length, chains := CommonLength(c.lengths); length != c.length || chains != c.chains {
			t.Errorf("%v: %d draws of %d chains", c.lengths, length, chains)
		}
	}
	a, b, c := normals(1, 121), normals(2, 5), normals(3, 101)
	var ragged, cut Draws
	ragged.Load(a, b, c)
	cut.Load(a[:101], c)
	_, got := ragged.RHatAndESSBulk()
	_, want := cut.RHatAndESSBulk()
	if got != want || ragged.Mean() != Mean(slices.Concat(a, b, c)) {
		t.Errorf("ESS %g, want %g; mean %g", got, want, ragged.Mean())
	}
}

func TestLogQuantileInterpolatesLogarithms(t *testing.T) {
	var d Draws
	d.Load([]float64{math.Exp(10), 1})
	if got := d.LogQuantile(0.9); !near(got, 9, 1e-14) {
		t.Errorf("got %g, want 9", got)
	}
}

func TestEqualWeightsChangeNothing(t *testing.T) {
	x := normals(1, 37)
	weights := append(slices.Repeat([]float64{3}, len(x)), 0, 0)
	var plain, padded Draws
	plain.Load(x)
	padded.Load(x, []float64{-100, 0.1})
	for _, p := range []float64{0, 0.05, 0.5, 0.77, 1} {
		if got, want := padded.WeightedQuantile(weights, p), plain.Quantile(p); !near(got, want, 1e-12) {
			t.Errorf("quantile %g is %g, want %g", p, got, want)
		}
	}
	if mean, sd := padded.WeightedMeanSD(weights); !near(mean, Mean(x), 1e-12) || !near(sd, SD(x), 1e-12) {
		t.Errorf("mean %g, sd %g", mean, sd)
	}
}

// Weighting N(0, 1) by exp(x / 2) gives N(1/2, 1), at an efficiency of exp(-1/4).
func TestWeightsShiftANormal(t *testing.T) {
	x := normals(1, 100_000)
	ratios := make([]float64, len(x))
	for i, v := range x {
		ratios[i] = v / 2
	}
	s, err := PSIS(ratios, 1)
	if err != nil {
		t.Fatal(err)
	}
	var d Draws
	d.Load(x)
	mean, sd := d.WeightedMeanSD(s.Weights)
	got := []float64{mean, sd, d.WeightedQuantile(s.Weights, 0.05), d.WeightedQuantile(s.Weights, 0.95), s.ESS / 1e5}
	for i, want := range []float64{0.5, 1, 0.5 - 1.64485, 0.5 + 1.64485, math.Exp(-0.25)} {
		if !near(got[i], want, 0.02) {
			t.Errorf("value %d is %g, want %g", i, got[i], want)
		}
	}
}

func TestPSISOfSpecialRatios(t *testing.T) {
	rounding := normals(1, 400)
	for i := range rounding {
		rounding[i] *= 1e-11
	}
	for _, ratios := range [][]float64{rounding, make([]float64, 400), slices.Repeat([]float64{-7}, 400)} {
		s, err := PSIS(ratios, 1)
		if err != nil || !s.Constant || !math.IsInf(s.K, -1) || !near(s.ESS, 400, 1e-12) || !near(s.Weights[3], 1.0/400, 1e-15) {
			t.Errorf("constant ratios: k %g, ESS %g, error %v", s.K, s.ESS, err)
		}
	}
	s, err := PSIS(append(normals(1, 400), math.Inf(-1)), 1)
	if err != nil || s.Weights[400] != 0 || !(s.K < 1) {
		t.Errorf("an impossible draw: k %g, error %v", s.K, err)
	}
	for _, ratios := range [][]float64{nil, {0, math.NaN()}, {0, math.Inf(1)}, {math.Inf(-1)}} {
		if _, err := PSIS(ratios, 1); err == nil {
			t.Errorf("%v was accepted", ratios)
		}
	}
	if _, err := PSIS([]float64{0, 1}, math.NaN()); err == nil {
		t.Error("a relative ESS of NaN was accepted")
	}
}

func BenchmarkDiagnostics(b *testing.B) {
	chains := slices.Collect(slices.Chunk(normals(1, 4000), 1000))
	var d Draws
	b.ReportAllocs()
	for b.Loop() {
		d.Load(chains...)
		d.RHatAndESSBulk()
		d.ESSTail()
		d.MCSEMean()
		d.MCSESD()
	}
}
