package nuts

// metricAdapter learns the metric during warm-up. Iterations count from 0.
type metricAdapter interface {
	// begin may replace the identity metric, given the starting point.
	begin(start *point, m *metric)
	// learn takes in the draw of an iteration and may change m. It reports whether
	// the change is so large that the step size must be found afresh.
	learn(iteration int, draw *point, t trajectory, m *metric) (restart bool)
	// depthCap limits the tree depth of an iteration.
	depthCap(iteration int) int
	exchange(c *codec)
}

// fewestDraws is the smallest sample from which a metric is estimated.
const fewestDraws = 4

func newMetricAdapter(cfg Config, s shape) metricAdapter {
	if cfg.Adaptation == WindowAdaptation {
		return &windowAdapter{warmup: cfg.Warmup, draws: newMoments(s)}
	}
	return &gradientAdapter{warmup: cfg.Warmup, active: newWindow(s), growing: newWindow(s)}
}

// finalStretch is the number of iterations at the end of a warm-up that tune the
// step size to a fixed metric: 15%, but 20 where that leaves half for the metric.
func finalStretch(warmup int) int {
	return max(warmup*15/100, min(20, (warmup+1)/2))
}
