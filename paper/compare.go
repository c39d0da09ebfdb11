package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// compare makes an experiment's runs, and writes its section.
func (s *study) compare(ctx context.Context, e experiment) error {
	var results []*result
	for _, p := range e.plans {
		fmt.Fprintf(s.log, "%s: %s, %s\n", e.name, p.name, p.size())
		dir := filepath.Join(s.output, "runs", e.name+"-"+p.name)
		seconds, err := s.obtain(ctx, e, p, dir)
		if err != nil {
			return err
		}
		r, err := readResult(ctx, dir, p, seconds, e.quantities)
		if err != nil {
			return err
		}
		results = append(results, r)
	}
	var page markdown
	reference := longestExact(results)
	page.paragraph("## %s\n\n%s on %s, seed %d.", e.title, e.model, e.data, s.seed)
	writeRuns(&page, results)
	writeEstimates(&page, e.quantities, results)
	if e.firstGene > 0 {
		writeCovariates(&page, e.firstGene, results)
		writeChances(&page, results, reference)
	}
	for _, r := range results {
		page.paragraph("**%s.** %s", r.name, r.summary.Verdict)
		for _, warning := range r.summary.Warnings {
			fmt.Fprintf(&page, "- %s\n", warning.Text)
		}
	}
	page.paragraph("Above, the marginals. Below, the root mean square error of one chain's estimate, against the longest exact run: "+
		"%s, with %d draws. That run's own curve is too low, since its chains are part of the reference.", reference.name, reference.summary.Draws)
	return s.writeSection(e.name, &page, comparisonPlot(e.quantities, results, reference))
}

func (p plan) size() string {
	if p.method == rundir.ADVI {
		return fmt.Sprintf("%d draws", p.chains*p.draws)
	}
	return fmt.Sprintf("%d × (%d + %d), δ %v", p.chains, p.warmup, p.draws, p.adaptDelta)
}

func writeRuns(page *markdown, results []*result) {
	page.header("run", "chains × (warm-up + draws)", "divergences", "steps a draw", "gradients", "CPU s",
		"highest R-hat", "lowest bulk ESS", "ESS a CPU s", "Pareto k")
	for _, r := range results {
		var divergences, steps, rHat, paretoK string
		ess := math.NaN()
		if r.method != rundir.ADVI {
			var highest float64
			highest, ess = r.mixing()
			divergences, steps, rHat = fmt.Sprint(r.divergences()), number(stats.Mean(slices.Concat(r.steps...))), fmt.Sprintf("%.3f", highest)
		}
		if a := r.summary.Approximation; a != nil {
			paretoK = fmt.Sprintf("%.2f, %s", a.ParetoK, a.Verdict)
		}
		page.row(r.name, r.size(), divergences, steps, number(r.gradients), number(r.cpuSeconds), rHat, number(ess), number(ess/r.cpuSeconds), paretoK)
	}
	page.paragraph("R-hat and ESS are over the hyperparameters.")
}

func (r *result) divergences() (total int) {
	for _, chain := range r.summary.Chains {
		total += chain.Divergences
	}
	return total
}

// mixing returns the worst diagnostics of any hyperparameter.
func (r *result) mixing() (rHat, ess float64) {
	ess = math.Inf(1)
	for _, v := range r.summary.Variables {
		if v.Role == rundir.Parameter {
			rHat, ess = max(rHat, float64(v.RHat)), min(ess, float64(v.ESSBulk))
		}
	}
	return rHat, ess
}

func writeEstimates(page *markdown, quantities []quantity, results []*result) {
	header := []string{"run"}
	for _, q := range quantities {
		header = append(header, q.String())
	}
	page.header(header...)
	for _, r := range results {
		plain, weighted := []string{r.name}, []string{r.name + ", weighted"}
		for k, q := range quantities {
			var draws stats.Draws
			draws.Load(r.values[k]...)
			if plain = append(plain, plainCell(q, &draws)); r.weights != nil {
				weighted = append(weighted, weightedCell(q, &draws, r.weights))
			}
		}
		if page.row(plain...); r.weights != nil {
			page.row(weighted...)
		}
	}
	page.paragraph("A mean is given ± its Monte Carlo error, with the posterior sd in brackets.")
}

func plainCell(q quantity, draws *stats.Draws) string {
	if q.tail {
		return number(draws.Quantile(tailLevel))
	}
	return fmt.Sprintf("%#.4g ± %#.2g (%s)", draws.Mean(), draws.MCSEMean(), number(draws.SD()))
}

func weightedCell(q quantity, draws *stats.Draws, weights []float64) string {
	if q.tail {
		return number(draws.WeightedQuantile(weights, tailLevel))
	}
	mean, sd := draws.WeightedMeanSD(weights)
	return fmt.Sprintf("%#.4g (%s)", mean, number(sd))
}

func writeCovariates(page *markdown, firstGene int, results []*result) {
	const shown = 6
	page.header("run", "top genes, with the 90% quantile of log lambda")
	for _, r := range results {
		for _, ranking := range r.summary.Rankings {
			var genes []string
			for _, c := range ranking.Covariates[:min(shown, len(ranking.Covariates))] {
				genes = append(genes, fmt.Sprintf("%d (%.2f)", firstGene+c.Index-1, c.LogQ90))
			}
			page.row(r.name, strings.Join(genes, ", "))
		}
	}
}

// writeChances compares the patients' fitted probabilities of cancer.
func writeChances(page *markdown, results []*result, reference *result) {
	page.header("run", "mean distance of a fitted probability from ½", "largest difference from "+reference.name)
	for _, r := range results {
		var distance, difference float64
		for i, chance := range r.chances {
			distance += math.Abs(chance-0.5) / float64(len(r.chances))
			difference = max(difference, math.Abs(chance-reference.chances[i]))
		}
		page.row(r.name, fmt.Sprintf("%.3f", distance), fmt.Sprintf("%.3f", difference))
	}
}
