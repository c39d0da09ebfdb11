// Package problem is a model bound to its data, in the form that inference needs:
// parameters with their priors, a covariance, and a likelihood.
package problem

import (
	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
)

// Problem is read-only, so any number of chains may share one.
type Problem struct {
	// Parameters lie one after another in phi, which has length Dim.
	Parameters []Parameter
	Dim        int
	Latent     Latent

	// Plan evaluates what the covariance, the blocks and LogPrior read.
	Plan     *graph.Plan
	LogPrior *graph.Node
	// Covariance is K. It is nil where K is diagonal. Variance is the diagonal of K, where
	// that is diagonal or of low rank.
	Covariance *graph.Matrix
	Variance   *graph.Node
	// LowRank, unless nil, is the same K in a form that costs far less than n³.
	LowRank *graph.LowRank
	// MaybeAsymmetric is set where the form of K does not make it symmetric.
	MaybeAsymmetric bool
	Blocks          []Block

	// PriorPlan evaluates the arguments of the priors.
	PriorPlan *graph.Plan
	// Coordinates is the first constant input of a distance in K, or nil. It has a
	// row for each latent value.
	Coordinates *graph.Node
	// Notes tell the user of things done to the data, such as rows left out.
	Notes []string
}

// Latent describes the latent vector.
type Latent struct {
	Name string
	Size int
	// Labels names the first elements, where they are groups given as text.
	Labels []string
}

// Block is one likelihood statement.
type Block struct {
	// Name is the response as written, or "loglik".
	Name string
	// Family and Response are nil for a likelihood written out by hand. Response
	// has a value for every row, with NaN where it is missing.
	Family   *dist.Likelihood
	Response []float64
	// Rows counts the rows, and Observed lists those that have a response.
	Rows     int
	Observed []int
	// Latent is the latent element of each observed row.
	Latent []int
	// LogLikelihood has one element for each observed row.
	LogLikelihood *graph.Pointwise
}

// Dense returns the problem without its low-rank form.
func (p *Problem) Dense() *Problem {
	dense := *p
	dense.LowRank = nil
	return &dense
}

// Observations returns the number of rows that have a response, in all blocks.
func (p *Problem) Observations() int {
	count := 0
	for _, block := range p.Blocks {
		count += len(block.Observed)
	}
	return count
}

// Quadratic reports whether the log likelihood is quadratic in the latent vector,
// which makes the Laplace approximation exact.
func (p *Problem) Quadratic() bool {
	for _, block := range p.Blocks {
		if !block.LogLikelihood.Quadratic {
			return false
		}
	}
	return true
}

// Target is a set of rows to predict or simulate: those of the data, or new ones.
// Each row depends on the latent field at one point.
type Target struct {
	// Plan evaluates what the nodes and programs here read.
	Plan *graph.Plan
	// Known holds, for each point, the element of the latent vector that it is,
	// or -1 for a new point.
	Known []int
	// Variance is the prior variance at each point. It is nil if all are known.
	Variance *graph.Node
	// Cross is the prior covariance between the latent vector and the points, and
	// Joint that among the points. They are nil if all points are known, or if the
	// new ones are independent of everything.
	Cross, Joint *graph.Matrix
	// LowRank is the form of Cross, where the problem has one.
	LowRank  *graph.LowRank
	Outcomes []Outcome
	// Notes tell the user how the rows were understood.
	Notes []string
}

// Outcome is one likelihood statement, on the rows of a Target.
type Outcome struct {
	Name string
	// Point is the point of each row.
	Point []int
	// The rest is nil for a likelihood written out by hand.
	Family *dist.Likelihood
	// Moments gives the linear predictor, and the response's mean and variance.
	Moments *graph.Pointwise
	// Arguments gives the arguments of Family.
	Arguments *graph.Pointwise
	// Link gives the response's mean, taking the linear predictor for the latent value.
	Link *graph.Pointwise
	// Affine says that the linear predictor is a + bθ, and so is normal where θ is.
	// Normal says that a new response is normal too.
	Affine, Normal bool
}
