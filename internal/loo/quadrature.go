package loo

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/graph"
)

const (
	// window is how many observations share a grid.
	window = 64
	// reach is how many of its sds a cavity is followed for.
	reach = 7.5
	// stretch is the distance, in posterior sds, beyond which the grid widens geometrically.
	stretch = 3
	// settled is a change in a log integral, on halving the step, that leaves an error
	// of about its square.
	settled      = 3e-4
	mostHalvings = 3
)

// site is one observation at one draw. The posterior of its latent value peaks at mode,
// with about this sd. Its cavity, the posterior without it, is Normal(mean, variance).
type site struct {
	mode, sd, mean, variance float64
	// once and twice are the integrals of the likelihood, and of its square, over the cavity.
	once, twice logSum
}

func (s *site) logCavity(theta float64) float64 {
	return -(theta - s.mean) * (theta - s.mean) / (2 * s.variance)
}

// logSum adds up numbers given by their logarithms. It stands for sum·exp(shift).
type logSum struct{ shift, sum float64 }

// add ignores NaN, which marks a point outside the likelihood's support.
func (s *logSum) add(term float64) {
	switch {
	case math.IsNaN(term) || math.IsInf(term, -1):
	case s.sum == 0:
		s.shift, s.sum = term, 1
	case term > s.shift:
		s.shift, s.sum = term, 1+s.sum*math.Exp(s.shift-term)
	case term > s.shift-37:
		s.sum += math.Exp(term - s.shift)
	}
}

func (s logSum) log() float64 { return s.shift + math.Log(s.sum) }

// quadrature integrates likelihoods over cavities. The product peaks at the posterior's
// mode with the posterior's width, however much narrower than the cavity that is, but it
// may have a tail as wide as the cavity. So the trapezoid rule runs on t, with
// θ = mode + sd·stretch·sinh(t/stretch). What that cannot settle, such as a second narrow
// peak or an edge, goes to Simpson's adaptive rule.
type quadrature struct {
	run         *graph.PointwiseRun
	theta, last []float64
	values      [][]float64
}

func newQuadrature(run *graph.PointwiseRun) *quadrature {
	return &quadrature{run, make([]float64, window), make([]float64, 2*window), [][]float64{make([]float64, window)}}
}

func distance(t float64) float64 { return stretch * math.Sinh(t/stretch) }

// integrate sets the log of each site's leave-one-out density, and of its density given
// all the data. The sites are at most a window of observations, from first on.
func (q *quadrature) integrate(left, within []float64, sites []site, first int) {
	extent := reach
	for i := range sites {
		s := &sites[i]
		if s.once, s.twice = (logSum{}), (logSum{}); s.sd > 0 {
			extent = max(extent, (math.Abs(s.mean-s.mode)+reach*math.Sqrt(s.variance))/s.sd)
		}
	}
	nodes, step := int(math.Ceil(stretch*math.Asinh(extent/stretch))), 1.0
	for k := -nodes; k <= nodes; k++ {
		q.add(sites, first, float64(k))
	}
	unsettled := func(i int) bool {
		s := &sites[i]
		return s.sd > 0 && !(math.Abs(s.once.log()-math.Ln2-q.last[2*i]) < settled && math.Abs(s.twice.log()-math.Ln2-q.last[2*i+1]) < 10*settled)
	}
	for halvings, open := 0, true; open && halvings < mostHalvings; halvings++ {
		for i := range sites {
			q.last[2*i], q.last[2*i+1] = sites[i].once.log(), sites[i].twice.log()
		}
		for t := step/2 - float64(nodes); t < float64(nodes); t += step {
			q.add(sites, first, t)
		}
		step, open = step/2, false
		for i := range sites {
			open = open || unsettled(i)
		}
	}
	for i := range sites {
		s := &sites[i]
		if s.sd == 0 {
			left[i] = q.at(first+i, s.mode)
			within[i] = left[i]
			continue
		}
		once, twice := s.once.log()+math.Log(step), s.twice.log()+math.Log(step)
		if unsettled(i) {
			once, twice = q.adapt(s, first+i, nodes, 1, once), q.adapt(s, first+i, nodes, 2, twice)
		}
		left[i], within[i] = once+math.Log(s.sd/math.Sqrt(2*math.Pi*s.variance)), twice-once
	}
}

func (q *quadrature) add(sites []site, first int, t float64) {
	z, logSlope, theta := distance(t), math.Log(math.Cosh(t/stretch)), q.theta[:len(sites)]
	for i := range sites {
		theta[i] = sites[i].mode + z*sites[i].sd
	}
	q.run.Values(q.values, first, theta)
	for i := range sites {
		s, l := &sites[i], q.values[0][i]
		term := l + s.logCavity(theta[i]) + logSlope
		s.once.add(term)
		s.twice.add(term + l)
	}
}

func (q *quadrature) at(observation int, theta float64) float64 {
	q.theta[0] = theta
	q.run.Values(q.values, observation, q.theta[:1])
	return q.values[0][0]
}

// adapt returns the log integral over t of a power of the likelihood, given a rough one.
func (q *quadrature) adapt(s *site, observation, nodes int, power, rough float64) float64 {
	const panel, mostDepth = 0.25, 40
	f := func(t float64) float64 {
		theta := s.mode + distance(t)*s.sd
		if v := math.Exp(power*q.at(observation, theta)+s.logCavity(theta)-rough) * math.Cosh(t/stretch); v > 0 {
			return v
		}
		return 0
	}
	// The cap on panels ends the search where rounding makes the integrand ragged.
	panels := 20_000
	var simpson func(t, width, left, middle, right float64, depth int) float64
	simpson = func(t, width, left, middle, right float64, depth int) float64 {
		a, b := f(t+width/4), f(t+3*width/4)
		coarse, fine := width/6*(left+4*middle+right), width/12*(left+4*a+2*middle+4*b+right)
		if panels--; depth == mostDepth || panels < 0 || !(math.Abs(fine-coarse) > 1e-7*(1+10*fine)) {
			return fine + (fine-coarse)/15
		}
		return simpson(t, width/2, left, a, middle, depth+1) + simpson(t+width/2, width/2, middle, b, right, depth+1)
	}
	total := 0.0
	for t := -float64(nodes); t < float64(nodes); t += panel {
		total += simpson(t, panel, f(t), f(t+panel/2), f(t+panel), 0)
	}
	return rough + math.Log(total)
}
