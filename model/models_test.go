package model_test

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/testenv"
	"github.com/lgm-gpu/lgm/model"
)

var (
	number, column = model.Number, model.Data
	zero, one, two = number(0), number(1), number(2)
	positive       = model.Above(zero)
	y, coordinates = column("y"), model.List(column("x1"), column("x2"))
)

func normal(sd float64) model.Prior { return model.Normal(zero, number(sd)) }

func withOffset(eta model.Expr) model.Expr { return eta.Add(model.Log(column("ye"))) }

// sparse declares what the horseshoe and SKIM share.
func sparse(b *model.Builder) (x, tau, slab, local model.Expr) {
	x, p0 := b.Default("x", model.Call("columns_except", y)), b.Default("p0", number(5))
	p := model.Call("cols", x)
	tau = b.Param("tau", model.StudentT(one, zero, p0.Div(model.Sqrt(model.Call("rows", x)).Mul(p.Sub(p0)))), positive)
	slab = number(4).Mul(b.Param("caux", model.InvGamma(number(50), number(50))))
	lambda2 := b.Param("lambda", model.Cauchy(zero, one), model.Size(p), positive).Square()
	return x, tau, slab, slab.Mul(lambda2).Div(slab.Add(tau.Square().Mul(lambda2)))
}

// twins builds the model of each reference case, by the case's name.
var twins = map[string]func(b *model.Builder){
	"finland_100": func(b *model.Builder) {
		alpha, rho := b.Param("alpha", model.InvGamma(number(10), number(10))), b.Param("rho", model.InvGamma(number(2.42393), number(14.8171)))
		k := model.ExpQuad(b.Default("x", coordinates), alpha, rho).Add(model.Diag(b.Default("jitter", zero)))
		b.Observe(y, model.PoissonLog(withOffset(b.Latent("theta", k))))
	},
	"gp_pois_regr": func(b *model.Builder) {
		rho, alpha := b.Param("rho", model.Gamma(number(25), number(4))), b.Param("alpha", normal(2), positive)
		b.Observe(column("k"), model.PoissonLog(b.Latent("f", model.ExpQuad(column("x"), alpha, rho).Add(model.Diag(number(1e-10))))))
	},
	"prostate_horseshoe": func(b *model.Builder) {
		x, tau, _, local := sparse(b)
		b.Observe(y, model.BernoulliLogit(b.Latent("theta", number(25).Add(model.Gram(x, tau.Square().Mul(local))))))
	},
	"prostate_skim": func(b *model.Builder) {
		x, tau, slab, local := sparse(b)
		eta2 := tau.Square().Div(slab).Mul(b.Param("chi", model.InvGamma(number(50), number(50))))
		main := model.Gram(x, local)
		pairs := main.Square().Sub(model.Gram(x.Square(), local.Square())).Div(two)
		b.Observe(y, model.BernoulliLogit(b.Latent("theta", number(25).Add(tau.Square().Mul(main)).Add(eta2.Square().Mul(pairs)))))
	},
	"ripley_ard": func(b *model.Builder) {
		alpha, rho := b.Param("alpha", normal(5), positive), b.Param("rho", model.LogNormal(zero, one), model.Size(two))
		k := model.Pairwise([]model.Expr{column("x1"), column("x2")}, func(s, t []model.Expr) model.Expr {
			r2 := zero
			for k := range s {
				r2 = r2.Add(s[k].Sub(t[k]).Div(rho.At(number(float64(k + 1)))).Square())
			}
			return alpha.Square().Mul(model.Exp(r2.Div(two).Neg()))
		})
		b.Observe(y, model.BernoulliLogit(b.Latent("f", k)))
	},
	"own_kernel": func(b *model.Builder) {
		alpha, rho := b.Param("alpha", normal(1), positive), b.Param("rho", model.LogNormal(two, one))
		power, nugget := b.Param("power", model.Uniform(zero, two), positive, model.Below(two)), b.Param("nugget", normal(0.5), positive)
		k := alpha.Square().Mul(model.Exp(b.Let("d", model.Dist(coordinates)).Div(rho).Pow(power).Neg())).Add(model.Diag(nugget.Square()))
		b.Observe(y, model.PoissonLog(withOffset(b.Latent("theta", k))))
	},
	"negative_binomial_911": func(b *model.Builder) {
		k := model.Matern32(coordinates, b.Param("alpha", normal(1), positive), b.Param("rho", model.LogNormal(two, one)))
		eta := withOffset(b.Param("b0", normal(1)).Add(b.Latent("theta", k)))
		b.Observe(y, model.NegBinomial2Log(eta, b.Param("phi", model.Gamma(two, number(0.05)))))
	},
	"eight_schools": func(b *model.Builder) {
		mu, tau := b.Param("mu", normal(5)), b.Param("tau", model.Cauchy(zero, number(5)), positive)
		b.Observe(y, model.NormalNoise(mu.Add(b.Latent("theta", model.Diag(tau.Square()), model.Size(column("J")))), column("sigma")))
	},
	"radon": func(b *model.Builder) {
		county := b.Latent("county", model.Diag(b.Param("sigma_county", normal(1), positive).Square()), model.Size(column("J")))
		mu := b.Param("b0", normal(10)).Add(b.Param("b_floor", normal(10)).Mul(column("floor_measure"))).Add(county.At(column("county_idx")))
		b.Observe(column("log_radon"), model.NormalNoise(mu, b.Param("sigma_y", normal(1), positive)))
	},
	"seeds": func(b *model.Builder) {
		design := model.List(one, coordinates, column("x1").Mul(column("x2")))
		plate := b.Latent("plate", model.Diag(b.Param("sigma", model.Cauchy(zero, one), positive).Square()))
		eta := model.Call("dot", design, b.Param("b", normal(2), model.Size(number(4)))).Add(plate)
		b.Observe(column("n"), model.BinomialLogit(column("N"), eta))
	},
	"student_t": func(b *model.Builder) {
		f := b.Latent("f", model.Matern52(column("x"), b.Param("alpha", normal(2), positive), b.Param("rho", model.LogNormal(zero, one))))
		b.Observe(y, model.StudentTNoise(number(4), f, b.Param("sigma", normal(1), positive)))
	},
	"weibull_by_hand": func(b *model.Builder) {
		k := model.Matern12(coordinates, b.Param("alpha", normal(1), positive), b.Param("rho", model.LogNormal(number(-1), one))).
			Add(b.Param("sigma_district", normal(0.5), positive).Square().Mul(model.Same(column("district"))))
		eta := b.Param("b0", normal(5)).Add(b.Param("b_age", normal(1)).Mul(model.Call("standardize", column("age")))).Add(b.Latent("frailty", k))
		t, shape := column("time").Div(number(365)), b.Param("shape", model.LogNormal(zero, one))
		b.LogLik(column("event").Mul(model.Log(shape).Add(shape.Sub(one).Mul(model.Log(t))).Add(eta)).Sub(t.Pow(shape).Mul(model.Exp(eta))))
	},
}

type referenceCase struct {
	Name, Model string
	Data        json.RawMessage
	At          map[string]numbers
	LogMarginal float64 `json:"log_marginal"`
}

// numbers is a number or an array of them.
type numbers []float64

func (n *numbers) UnmarshalJSON(text []byte) error {
	return json.Unmarshal([]byte("["+strings.Trim(string(text), "[]")+"]"), (*[]float64)(n))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (c referenceCase) evaluate(t *testing.T, m *model.Model) *lgm.Evaluation {
	data := must(lgm.ReadData([]string{testenv.Shared(t, strings.Trim(string(c.Data), `"`))}, lgm.ReadOptions{}))
	device := must(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	evaluator := must(must(lgm.Bind(m, data)).NewEvaluator(device, lgm.EvaluatorOptions{}))
	defer evaluator.Close()
	at := lgm.Values{}
	for name, values := range c.At {
		at[name] = values
	}
	return must(evaluator.Evaluate(at))
}

func TestBuiltModelsEqualTheirFiles(t *testing.T) {
	cases := map[string]referenceCase{}
	for _, file := range []string{"disease_map", "covariances", "likelihoods"} {
		var list []referenceCase
		if err := json.Unmarshal(must(os.ReadFile(testenv.Shared(t, "cases/"+file+".json"))), &list); err != nil {
			t.Fatal(err)
		}
		for _, c := range list {
			cases[c.Name] = c
		}
	}
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-8*(1+math.Abs(b)) }
	for name, build := range twins {
		t.Run(name, func(t *testing.T) {
			var b model.Builder
			build(&b)
			c := cases[name]
			got, want := c.evaluate(t, must(b.Build(name))), c.evaluate(t, must(model.Load(testenv.Shared(t, c.Model))))
			if !near(got.LogMarginal, c.LogMarginal) || !near(got.LogPosterior, want.LogPosterior) {
				t.Errorf("got %v and %v, want %v and %v", got.LogMarginal, got.LogPosterior, c.LogMarginal, want.LogPosterior)
			}
			for parameter, gradient := range want.Gradient {
				for k, g := range gradient {
					if !near(got.Gradient[parameter][k], g) {
						t.Fatalf("the gradient in %s[%d] is %v, want %v", parameter, k+1, got.Gradient[parameter][k], g)
					}
				}
			}
		})
	}
}

func TestCallsThatNoReferenceModelUses(t *testing.T) {
	var b model.Builder
	x, s := column("x"), b.Param("s", model.Exponential(two))
	k := model.RationalQuad(x, s, one, two).Add(model.Periodic(x, s, one, two)).Add(model.AR1(x, s, zero)).Add(model.ICAR(one, two, two))
	f := b.Latent("f", k)
	b.Observe(y, model.BernoulliProbit(f))
	b.Observe(x, model.GammaLog(s, f))
	m := must(b.Build("m"))
	want := `param s ~ exponential(2)
latent f ~ gp(rational_quad(x, s, 1, 2) + periodic(x, s, 1, 2) + ar1(x, s, 0) + icar(1, 2, 2))
y ~ bernoulli_probit(f)
x ~ gamma_log(s, f)
`
	data := must(lgm.NewData(lgm.Vector("x", []float64{1, 2}), lgm.Vector("y", []float64{0, 1})))
	if _, err := lgm.Bind(m, data); err != nil || m.String() != want {
		t.Errorf("got %v for\n%s", err, m)
	}
}
