package model_test

import (
	"fmt"
	"log"

	"github.com/lgm-gpu/lgm/model"
)

func ExampleBuilder() {
	var b model.Builder
	zero, one := model.Number(0), model.Number(1)
	x := b.Default("x", model.List(model.Data("x1"), model.Data("x2")))
	alpha := b.Param("alpha", model.Normal(zero, one), model.Above(zero))
	rho := b.Param("rho", model.LogNormal(zero, one), model.Size(model.Call("cols", x)))
	theta := b.Latent("theta", model.Matern32(x, alpha, rho))
	b.Observe(model.Data("y"), model.PoissonLog(theta.Add(model.Log(model.Data("expected deaths")))))

	m, err := b.Build("map")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(m)
	// Output:
	// default x = [x1, x2]
	// param alpha > 0 ~ normal(0, 1)
	// param rho[cols(x)] ~ lognormal(0, 1)
	// latent theta ~ gp(matern32(x, alpha, rho))
	// y ~ poisson_log(theta + log(`expected deaths`))
}

func ExamplePairwise() {
	var b model.Builder
	rate := b.Param("rate", model.Exponential(model.Number(1)))
	brownian := model.Pairwise([]model.Expr{model.Data("t")}, func(s, t []model.Expr) model.Expr {
		return rate.Mul(model.Call("min", s[0], t[0]))
	})
	b.Observe(model.Data("y"), model.BernoulliLogit(b.Latent("f", brownian)))

	m, err := b.Build("walk")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(m)
	// Output:
	// param rate ~ exponential(1)
	// latent f ~ gp(rate * min(left(t), right(t)))
	// y ~ bernoulli_logit(f)
}

func ExampleParse() {
	_, err := model.Parse("map.lgm", "param sigma > 0")
	fmt.Println(err)
	// Output:
	// map.lgm:1:16: syntax error: expected "~", found the end of the line; every parameter needs a prior, as in: param sigma > 0 ~ normal(0, 1)
	//     param sigma > 0
	//                    ^
}
