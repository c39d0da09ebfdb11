package compile

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lgm-gpu/lgm/internal/graph"
)

func TestGroupsPickLatentElements(t *testing.T) {
	for _, c := range []struct {
		latent, use string
		size        int
		labels      string
		index       []int
	}{
		{"theta ~ gp(diag(1))", "theta", 4, "", []int{0, 1, 2, 3}},
		{"theta ~ gp(diag(1))", "theta[g]", 3, "a b c", []int{1, 0, 2, 0}},
		{"theta ~ gp(diag(1))", "theta[k]", 4, "", []int{1, 0, 1, 3}},
		{"theta[6] ~ gp(diag(1))", "(2 * theta)[k]", 6, "", []int{1, 0, 1, 3}},
		{"theta[5] ~ gp(diag(1))", "theta[g]", 5, "a b c", []int{1, 0, 2, 0}},
		{"theta ~ gp(diag(1))", "theta[factor(code)]", 3, "5 10 30", []int{2, 1, 2, 0}},
		{"theta[code] ~ gp(diag(1))", "theta[code]", 3, "5 10 30", []int{2, 1, 2, 0}},
		{"theta[g] ~ gp(diag(1))", "theta[h]", 3, "a b c", []int{2, 2, 1, 1}},
		{"theta[site] ~ gp(exp_quad(place, 1, 1))", "theta[g]", 4, "c d a b", []int{3, 2, 0, 2}},
		{"theta ~ gp(kin)", "theta[k][k]", 4, "", []int{0, 1, 0, 3}},
		{"theta ~ gp(kin)", "theta[2] * x1", 4, "", []int{1, 1, 1, 1}},
	} {
		b := mustBind(t, "latent "+c.latent+"\ny ~ poisson_log("+c.use+")", dataOf(t, smallTable, smallVariables, "site,place\nc,1\nd,3\na,4\nb,9\n"))
		if b.Latent.Size != c.size || strings.Join(b.Latent.Labels, " ") != c.labels || !slices.Equal(b.Blocks[0].Latent, c.index) {
			t.Errorf("%v: got %v and %v", c, b.Latent, b.Blocks[0].Latent)
		}
	}
}

func TestParametersAreIndexedByLabel(t *testing.T) {
	for start, want := range map[string][]float64{
		"param b[g] ~ normal(0, 1)\nv = b[g]":         {20, 10, 30, 10},
		"param b[g] ~ normal(0, 1)\nv = (2 * b)[h]":   {60, 60, 40, 40},
		"param b[g] ~ normal(0, 1)\nv = b[3]":         {30},
		"param b[code] ~ normal(0, 1)\nv = b[code]":   {30, 20, 30, 10},
		"param b[levels(g)] ~ normal(0, 1)\nv = b[g]": {20, 10, 30, 10},
	} {
		if got, _ := valueOf(t, start, []float64{10, 20, 30}); !slices.Equal(got, want) {
			t.Errorf("%q gives %v, want %v", start, got, want)
		}
	}
}

func TestCodesThatAreEqualAsNumbersStayApart(t *testing.T) {
	b := mustBind(t, "latent theta ~ gp(diag(1))\ny ~ poisson_log(theta[factor(tag)])",
		dataOf(t, "y,tag\n1,12345678901234567890\n5,12345678901234567891\n2,12345678901234567890\n"))
	if got := b.Blocks[0].Latent; !slices.Equal(got, []int{0, 1, 0}) {
		t.Errorf("the groups are %v", got)
	}
}

func TestMissingResponsesDropOut(t *testing.T) {
	// In the missing row, the covariate z is missing too and the offset is infinite.
	set := dataOf(t, "y,z,ye,g\n2,0.5,1,a\nNA,NA,0,b\n0,-1,3,c\n5,2,2,c\n")
	theta, b0 := []float64{0.3, 9, -0.2}, 0.4
	want, wantSlope := 0.0, make([]float64, 3)
	for _, row := range [][4]float64{{2, 0.5, 1, 0}, {0, -1, 3, 2}, {5, 2, 2, 2}} {
		mean := row[2] * math.Exp(b0*row[1]+theta[int(row[3])])
		want += distuv.Poisson{Lambda: mean}.LogProb(row[0])
		wantSlope[int(row[3])] += row[0] - mean
	}
	for _, line := range []string{"y ~ poisson_log(eta)", "loglik y * eta - exp(eta) - lgamma(y + 1)", "loglik if_else(y > 0, y * eta - lgamma(y + 1), 0) - exp(eta)"} {
		b := mustBind(t, "param b ~ normal(0, 1)\nlatent theta ~ gp(diag(1))\neta = b * z + theta[g] + log(ye)\n"+line, set)
		tape, got := graph.NewTape(b.Plan), make([]float64, 3)
		tape.Forward([]float64{b0})
		l := b.NewLikelihood(tape).Derivatives(got, make([]float64, 3), make([]float64, 3), theta)
		if !near(l, want, 1e-14) || !slices.EqualFunc(got, wantSlope, func(a, b float64) bool { return near(a, b, 1e-14) }) {
			t.Errorf("%s: got %v and %v, want %v and %v", line, l, got, want, wantSlope)
		}
		if len(b.Notes) != 1 || !strings.HasPrefix(b.Notes[0], "1 of 4 rows have a missing response (y)") {
			t.Errorf("%s: the notes are %q", line, b.Notes)
		}
	}
}

func TestValuesThatAreNotChosenMayBeMissing(t *testing.T) {
	// Row 2 is censored, and has a limit in place of y. Row 4 has neither.
	set := dataOf(t, "y,limit,censored,z\n0.5,NA,0,2\nNA,1,1,NA\n-1,NA,0,3\nNA,NA,0,1\n")
	b := mustBind(t, "param b ~ normal(0, 1)\n"+iid+"mu = theta + if_else(censored, 0, b * z)\n"+
		"loglik if_else(censored, log_Phi(mu - limit), -(y - mu)^2 / 2)", set)
	tape, theta, zero, gradient := graph.NewTape(b.Plan), []float64{0.2, 0.3, 0.4, 0.5}, make([]float64, 4), []float64{0}
	tape.Forward([]float64{0.1})
	l := b.NewLikelihood(tape)
	got := l.Derivatives(make([]float64, 4), make([]float64, 4), make([]float64, 4), theta)
	l.Pull(theta, zero, zero)
	tape.Reverse(gradient)
	want := math.Log(distuv.UnitNormal.CDF(-0.7)) - (0.1*0.1+1.7*1.7)/2
	if !near(got, want, 1e-14) || !near(gradient[0], 0.1*2-1.7*3, 1e-14) || !slices.Equal(b.Blocks[0].Observed, []int{0, 1, 2}) {
		t.Errorf("got %v with slope %v from rows %v, want %v", got, gradient, b.Blocks[0].Observed, want)
	}
}

func TestSeveralLikelihoodsAddUp(t *testing.T) {
	b := mustBind(t, "latent theta ~ gp(kin)\ny ~ poisson_log(theta)\nw ~ normal(theta[to], 2)\nloglik -theta[1]^4", smallData(t))
	theta := []float64{0.3, -1, 2, 0.1}
	want := -math.Pow(theta[0], 4) + distuv.Normal{Mu: -1, Sigma: 2}.LogProb(0.5) + distuv.Normal{Mu: 2, Sigma: 2}.LogProb(2)
	for i, y := range []float64{3, 0, 7, 1} {
		want += distuv.Poisson{Lambda: math.Exp(theta[i])}.LogProb(y)
	}
	if got := b.NewLikelihood(graph.NewTape(b.Plan)).Value(theta); !near(got, want, 1e-14) || b.Observations() != 7 {
		t.Errorf("got %v from %d observations, want %v from 7", got, b.Observations(), want)
	}
}

func TestNewRowsSeeTrainingConstantsAndCodes(t *testing.T) {
	b := mustBind(t, "x1 = standardize(x1)\nlatent theta ~ gp(diag(1))\ny ~ normal(theta + x1 + 100 * (g == \"c\"), 1)", smallData(t))
	target, err := b.Target(dataOf(t, "x1,g,code\n7,c,30\n-2,new,other\n"))
	if err != nil {
		t.Fatal(err)
	}
	moments := slices.Collect(slices.Chunk(make([]float64, 6), 2))
	target.Outcomes[0].Moments.On(graph.NewTape(target.Plan)).Values(moments, 0, []float64{0, 0})
	mean, sd := stat.MeanStdDev(x1, nil)
	if !near(moments[0][0], 100+(7-mean)/sd, 1e-14) || !near(moments[0][1], (-2-mean)/sd, 1e-14) {
		t.Errorf("the predictors are %v", moments[0])
	}

	// The training codes are numbers, and a new label makes the new ones text.
	b = mustBind(t, "v = factor(code)"+rest, smallData(t))
	fresh := b.binder.freshScope(dataOf(t, "code,z\nother,1\n30,5\n"), false)
	if got := fresh.factor(b.binder.named["v"].Value.Args[0]).Values; !slices.Equal(got, []float64{4, 3}) {
		t.Errorf("the new codes are %v, want [4 3]", got)
	}
}
