package main

import (
	"fmt"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// experiment is one model and data set, fitted in several ways.
type experiment struct {
	name, title string
	// model and data are files in the shared folder's models and data.
	model, data string
	// firstGene is the number, in the whole data set, of the first covariate.
	firstGene  int
	quantities []quantity
	plans      []plan
}

// plan is the settings of one run.
type plan struct {
	name                  string
	method                rundir.Method
	chains, warmup, draws int
	adaptDelta            float64
}

// tailLevel is the quantile of log lambda by which the paper ranks covariates.
const tailLevel = 0.9

// quantity is a posterior summary whose error is followed over time.
type quantity struct {
	column string
	// log takes the logarithm of the draws, and tail their 90% quantile for their mean.
	log, tail bool
}

func (q quantity) variable() string {
	if q.log {
		return "log " + q.column
	}
	return q.column
}

func (q quantity) String() string {
	if q.tail {
		return fmt.Sprintf("Q90(%s)", q.variable())
	}
	return fmt.Sprintf("E(%s)", q.variable())
}

func (q quantity) estimate(chains ...[]float64) float64 {
	var draws stats.Draws
	draws.Load(chains...)
	if q.tail {
		return draws.Quantile(tailLevel)
	}
	return draws.Mean()
}

// experiments returns the paper's three. ADVI has one chain, since several fits would
// pool into a mixture.
func experiments() []experiment {
	sparse := func(first, second string) []quantity {
		return []quantity{{column: "tau", log: true}, {column: "caux"}, {first, true, true}, {second, true, true}}
	}
	return []experiment{{
		name: "disease-map", title: "Disease map", model: "disease_map.lgm", data: "finland_100.json",
		quantities: []quantity{{column: "alpha"}, {column: "rho"}, {column: "theta.1"}, {column: "theta.2"}},
		plans: []plan{
			{"laplace", rundir.Laplace, 4, 500, 500, 0.8},
			{"full", rundir.Full, 4, 500, 500, 0.8},
			{"advi", rundir.ADVI, 1, 0, 2000, 0.8},
			{"full-long", rundir.Full, 4, 500, 4500, 0.95},
		},
	}, {
		name: "horseshoe", title: "Regularized horseshoe", model: "horseshoe.lgm", data: "prostate.json.gz", firstGene: 1,
		quantities: sparse("lambda.2586", "lambda.1816"),
		plans: []plan{
			{"laplace", rundir.Laplace, 4, 1000, 1000, 0.8},
			{"full", rundir.Full, 4, 300, 1000, 0.8},
			{"advi", rundir.ADVI, 1, 0, 4000, 0.8},
		},
	}, {
		name: "skim", title: "Sparse kernel interaction model", model: "skim.lgm", data: "prostate_200.json", firstGene: 2501,
		quantities: sparse("lambda.86", "lambda.160"),
		plans: []plan{
			{"laplace", rundir.Laplace, 4, 1000, 3000, 0.8},
			{"full", rundir.Full, 4, 1000, 3000, 0.8},
			{"advi", rundir.ADVI, 1, 0, 12_000, 0.8},
		},
	}}
}
