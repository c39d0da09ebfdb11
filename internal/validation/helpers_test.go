package validation

import (
	"math"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/testenv"
	"github.com/lgm-gpu/lgm/model"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

func bindShared(t *testing.T, modelFile, dataFile string) *lgm.Posterior {
	m := must(model.Load(testenv.Shared(t, "models/"+modelFile)))(t)
	return must(lgm.Bind(m, must(lgm.ReadData([]string{testenv.Shared(t, "data/"+dataFile)}, lgm.ReadOptions{}))(t)))(t)
}

func sample(t *testing.T, p *lgm.Posterior, deviceName string, options lgm.SampleOptions) (*lgm.Run, *lgm.Summary) {
	t.Helper()
	device, err := lgm.OpenDevice(deviceName, lgm.DeviceOptions{})
	if err != nil {
		testenv.Missing(t, err.Error())
	}
	defer device.Close()
	options.Output, options.Seed = t.TempDir(), new(uint64(1))
	run := must(p.Sample(t.Context(), device, options))(t)
	return run, must(run.Summary(t.Context(), lgm.SummaryOptions{}))(t)
}

// estimate finds a column of the draws, such as "theta.1".
func estimate(t *testing.T, s *lgm.Summary, column string) lgm.Estimate {
	t.Helper()
	if name, index, ok := strings.Cut(column, "."); ok {
		column = name + "[" + index + "]"
	}
	e, ok := s.Estimate(column)
	if !ok {
		t.Fatalf("the summary has no %s", column)
	}
	return e
}

// within fails the test unless got is within four standard errors of want.
func within(t *testing.T, what string, got, want, standardError float64) {
	t.Helper()
	t.Logf("%s: %.5g ± %.2g, against %.5g", what, got, standardError, want)
	if !(math.Abs(got-want) <= 4*standardError) {
		t.Errorf("%s is %.2f standard errors from %v", what, (got-want)/standardError, want)
	}
}
