package summary

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// logDensity is the role of lp__.
const logDensity rundir.Role = "log_density"

// Estimate describes a marginal posterior.
type Estimate struct {
	Mean Number `json:"mean"`
	SD   Number `json:"sd"`
	Q5   Number `json:"q5"`
	Q50  Number `json:"q50"`
	Q95  Number `json:"q95"`
}

// Variable describes one column of the draws. ADVI has no R-hat or ESS.
type Variable struct {
	Name  string      `json:"name"`     // theta[3]
	Base  string      `json:"variable"` // theta
	Index int         `json:"index"`    // 3, or 0 for a scalar
	Label string      `json:"label,omitempty"`
	Role  rundir.Role `json:"role"`
	Estimate
	MCSEMean  Number    `json:"mcse_mean"`
	MCSESD    Number    `json:"mcse_sd"`
	RHat      Number    `json:"rhat"`
	ESSBulk   Number    `json:"ess_bulk"`
	ESSTail   Number    `json:"ess_tail"`
	Corrected *Estimate `json:"corrected,omitempty"` // by importance weights, where they can be trusted
	ranked    bool
	logQ90    Number
}

// Ranking orders the elements of a vector of scales, the largest first.
type Ranking struct {
	Variable   string      `json:"variable"`
	Covariates []Covariate `json:"covariates"`
}

// Covariate is one entry of a Ranking.
type Covariate struct {
	Name   string `json:"name"`
	Index  int    `json:"index"`
	Label  string `json:"label,omitempty"`
	LogQ90 Number `json:"log_q90"` // the 90% quantile of the logarithm
}

// inferred reports whether v belongs to the posterior, rather than being
// computed from it.
func (v *Variable) inferred() bool {
	return v.Role == rundir.Parameter || v.Role == rundir.Latent
}

func listVariables(m *rundir.Manifest) (variables []Variable, columns []int) {
	variables = make([]Variable, 0, m.Width())
	variables = append(variables, Variable{Name: "lp__", Base: "lp__", Role: logDensity})
	columns = []int{rundir.ColumnLogDensity}
	for _, declared := range m.Variables {
		for i := range declared.Size {
			v := Variable{Name: declared.Name, Base: declared.Name, Role: declared.Role, ranked: declared.Ranked}
			if !declared.Scalar {
				v.Name, v.Index = declared.Name+"["+strconv.Itoa(i+1)+"]", i+1
			}
			if len(declared.Labels) > 0 {
				v.Label = declared.Labels[i]
			}
			columns = append(columns, rundir.SamplerColumns+len(variables)-1)
			variables = append(variables, v)
		}
	}
	return variables, columns
}

func (s *Summary) describeVariables(ctx context.Context, m *rundir.Manifest, table *rundir.Table, weights []float64, options Options) error {
	var columns []int
	s.Variables, columns = listVariables(m)
	workers := max(1, min(options.Threads, options.Memory/(workspacePerDraw*s.Draws)))
	workspaces := make([]stats.Draws, workers)
	return table.Blocks(columns, options.Memory, func(first int, block [][][]float64) error {
		var group sync.WaitGroup
		for worker := range workers {
			group.Go(func() {
				for i := worker; i < len(block) && ctx.Err() == nil; i += workers {
					workspaces[worker].Load(block[i]...)
					s.Variables[first+i].describe(&workspaces[worker], s.Method, weights)
				}
			})
		}
		group.Wait()
		return ctx.Err()
	})
}

func (v *Variable) describe(d *stats.Draws, method rundir.Method, weights []float64) {
	v.Estimate = estimate(d.Mean(), d.SD(), d.Quantile)
	v.MCSEMean, v.MCSESD = Number(d.MCSEMean()), Number(d.MCSESD())
	rHat, bulk, tail := math.NaN(), math.NaN(), math.NaN()
	if method != rundir.ADVI {
		rHat, bulk = d.RHatAndESSBulk()
		tail = d.ESSTail()
	}
	v.RHat, v.ESSBulk, v.ESSTail = Number(rHat), Number(bulk), Number(tail)
	if v.ranked {
		v.logQ90 = Number(d.LogQuantile(0.9))
	}
	if weights != nil && v.inferred() {
		mean, sd := d.WeightedMeanSD(weights)
		corrected := estimate(mean, sd, func(p float64) float64 { return d.WeightedQuantile(weights, p) })
		v.Corrected = &corrected
	}
}

func estimate(mean, sd float64, quantile func(float64) float64) Estimate {
	return Estimate{Number(mean), Number(sd), Number(quantile(0.05)), Number(quantile(0.5)), Number(quantile(0.95))}
}

// groups cuts the variables into the scalars and vectors that the model declares.
func (s *Summary) groups() [][]Variable {
	var groups [][]Variable
	for start, end := 0, 0; start < len(s.Variables); start = end {
		for end < len(s.Variables) && s.Variables[end].Base == s.Variables[start].Base {
			end++
		}
		groups = append(groups, s.Variables[start:end])
	}
	return groups
}

func (s *Summary) rank() {
	for _, group := range s.groups() {
		if !group[0].ranked {
			continue
		}
		covariates := make([]Covariate, len(group))
		for i, v := range group {
			covariates[i] = Covariate{v.Name, v.Index, v.Label, v.logQ90}
		}
		slices.SortStableFunc(covariates, func(a, b Covariate) int { return cmp.Compare(b.LogQ90, a.LogQ90) })
		s.Rankings = append(s.Rankings, Ranking{group[0].Base, covariates})
	}
}
