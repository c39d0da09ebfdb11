package nuts

// windowAdapter sets the inverse metric to the covariance of the draws at the end
// of each window. Iterations before the first window find the typical set, and
// those after the last tune the step size.
type windowAdapter struct {
	warmup int
	draws  *moments
}

// windowAt returns the first iteration after the window that holds the given
// one, or ok false. A full schedule is 75 iterations, windows of 25, 50, 100, ...
// of which the last takes up the slack, then 50. A short one has a single window.
func windowAt(iteration, warmup int) (end int, ok bool) {
	start, length, stop := 75, 25, warmup-50
	if warmup < 150 {
		start, stop = warmup*15/100, warmup-finalStretch(warmup)
		length = stop - start
	}
	if iteration < start || iteration >= stop {
		return 0, false
	}
	for end = start + length; end+2*length <= stop; end += length {
		if iteration < end {
			return end, true
		}
		length *= 2
	}
	return stop, true
}

func (a *windowAdapter) learn(iteration int, draw *point, _ trajectory, m *metric) (restart bool) {
	end, ok := windowAt(iteration, a.warmup)
	if !ok {
		return false
	}
	a.draws.add(draw.position)
	if iteration+1 < end || a.draws.count < fewestDraws {
		return false
	}
	a.estimate(m)
	a.draws.reset()
	return true
}

// estimate gives the weight of five draws to a thousandth of the present
// variances, which keeps the result positive whatever the target's units.
func (a *windowAdapter) estimate(m *metric) {
	weight := float64(a.draws.count) / float64(a.draws.count+5)
	floor := 1e-3 * (1 - weight)
	if !m.dense {
		for i := range m.dimension {
			m.setVariance(i, weight*a.draws.variance(i)+floor*m.variance(i))
		}
		return
	}
	c := a.draws.covariance()
	c.ScaleSym(weight, c)
	for i := range m.dimension {
		c.SetSym(i, i, c.At(i, i)+floor*m.variance(i))
	}
	m.setCovariance(c)
}

func (a *windowAdapter) begin(*point, *metric) {}

func (a *windowAdapter) depthCap(int) int { return depthLimit }

func (a *windowAdapter) exchange(c *codec) { a.draws.exchange(c) }
