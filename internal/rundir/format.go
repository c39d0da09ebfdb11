package rundir

import (
	"fmt"
	"strconv"
	"strings"
)

// header returns the comments and the column names that open a chain's file.
// ADVI draws are dressed as NUTS output too, the one layout that every reader
// of Stan CSV accepts.
func header(m *Manifest, chain int) []byte {
	s := m.Settings
	metric := Diagonal
	if m.denseMetric() {
		metric = Dense
	}
	name := strings.Map(func(r rune) rune {
		if notInName(r) {
			return '_'
		}
		return r
	}, m.ModelName)
	if name == "" {
		name = "model"
	}
	return fmt.Appendf(nil, `# model = %s
# method = sample
# num_samples = %d
# num_warmup = %d
# save_warmup = 0
# thin = %d
# algorithm = hmc
# engine = nuts
# max_depth = %d
# metric = %s_e
# id = %d
# seed = %d
# lgm_method = %s
%s
`, name, s.Draws, s.Warmup, s.Thin, s.MaxDepth, metric, chain, s.Seed, m.Method, strings.Join(m.ColumnNames(), ","))
}

func (m *Manifest) denseMetric() bool {
	return m.Method != ADVI && m.Settings.Metric == Dense
}

// appendAdaptation writes the inverse metric in lines of perLine values.
func appendAdaptation(text []byte, stepSize float64, inverseMetric []float64, perLine int, dense bool) []byte {
	title := "Diagonal elements"
	if dense {
		title = "Elements"
	}
	text = fmt.Appendf(text, "# Adaptation terminated\n# Step size = %g\n# %s of inverse mass matrix:\n# ", stepSize, title)
	for i, value := range inverseMetric {
		if i%perLine != 0 {
			text = append(text, ", "...)
		} else if i > 0 {
			text = append(text, "\n# "...)
		}
		text = strconv.AppendFloat(text, value, 'g', -1, 64)
	}
	return append(text, '\n')
}

// appendRow gives each value the fewest digits that read back exactly.
func appendRow(text []byte, row []float64) []byte {
	for column, value := range row {
		notation := byte('g')
		if column >= ColumnTreeDepth && column <= ColumnDivergent {
			notation = 'f' // a count must not appear as 1e+06
		}
		text = append(strconv.AppendFloat(text, value, notation, -1, 64), ',')
	}
	text[len(text)-1] = '\n'
	return text
}

func appendFooter(text []byte, warmup, sampling float64) []byte {
	return fmt.Appendf(text, "# \n"+
		"#  Elapsed Time: %.3f seconds (Warm-up)\n"+
		"#                %.3f seconds (Sampling)\n"+
		"#                %.3f seconds (Total)\n"+
		"# \n", warmup, sampling, warmup+sampling)
}
