package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/model"
)

// cpuFile is kept in each run's directory, and holds the CPU seconds spent on it.
const cpuFile = "cpu-seconds.txt"

// obtain makes the run of a plan in dir, or finishes or extends the one that is there.
// It returns the CPU seconds of the whole run, and never replaces one.
func (s *study) obtain(ctx context.Context, e experiment, p plan, dir string) (float64, error) {
	m, err := model.Load(filepath.Join(s.shared, "models", e.model))
	if err != nil {
		return 0, err
	}
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return s.start(ctx, m, e.data, p, dir)
	}
	spent, finished, err := s.inspect(m, p, dir)
	if err != nil {
		return 0, fmt.Errorf("%s cannot be reused, so remove it or choose another -output: %w", dir, err)
	}
	if finished {
		return spent, nil
	}
	run, err := lgm.OpenRun(dir, nil)
	if err != nil {
		return 0, err
	}
	return metered(dir, spent, func() error { return run.Resume(ctx, s.device, lgm.ResumeOptions{Draws: p.draws}) })
}

func (s *study) start(ctx context.Context, m *model.Model, dataFile string, p plan, dir string) (float64, error) {
	data, err := lgm.ReadData([]string{filepath.Join(s.shared, "data", dataFile)}, lgm.ReadOptions{})
	if err != nil {
		return 0, err
	}
	posterior, err := lgm.Bind(m, data)
	if err != nil {
		return 0, err
	}
	return metered(dir, 0, func() error {
		_, err := posterior.Sample(ctx, s.device, lgm.SampleOptions{
			Output: dir, Method: string(p.method), Chains: p.chains, Warmup: p.warmup, Draws: p.draws,
			Adaptation: "gradients", // for every method, so that they differ in the density alone
			AdaptDelta: p.adaptDelta, Seed: &s.seed,
		})
		return err
	})
}

// inspect checks that the run in dir follows the plan, but for having fewer draws.
func (s *study) inspect(m *model.Model, p plan, dir string) (spent float64, finished bool, err error) {
	run, err := rundir.Open(dir)
	if err != nil {
		return 0, false, err
	}
	has := run.Manifest.Settings
	if run.Manifest.ModelText != m.String() {
		return 0, false, errors.New("its model is another")
	}
	if (plan{p.name, run.Manifest.Method, has.Chains, has.Warmup, max(has.Draws, p.draws), has.AdaptDelta}) != p || has.Seed != s.seed || has.Thin != 1 {
		return 0, false, fmt.Errorf("it is a %s run of %d × (%d + %d) iterations, with adapt-delta %v, seed %d and thinning %d",
			run.Manifest.Method, has.Chains, has.Warmup, has.Draws, has.AdaptDelta, has.Seed, has.Thin)
	}
	text, err := os.ReadFile(filepath.Join(dir, cpuFile))
	if err != nil {
		return 0, false, fmt.Errorf("its CPU time is unknown: %w", err)
	}
	if spent, err = strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err != nil {
		return 0, false, fmt.Errorf("%s: %w", cpuFile, err)
	}
	for chain := range has.Chains {
		if status, err := run.Status(chain + 1); err != nil || !status.Finished {
			return spent, false, err
		}
	}
	return spent, has.Draws == p.draws, nil
}

// metered adds the CPU time of work to that already spent, and records it even if the
// work is interrupted. There is no record meanwhile, so a kill cannot leave one too low.
func metered(dir string, spent float64, work func() error) (float64, error) {
	path := filepath.Join(dir, cpuFile)
	before, err := cpuTime()
	if err != nil {
		return 0, err
	}
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	workErr := work()
	after, err := cpuTime()
	if err != nil {
		return 0, errors.Join(workErr, err)
	}
	spent += (after - before).Seconds()
	err = os.WriteFile(path, fmt.Appendln(nil, spent), 0o666)
	if workErr != nil {
		return 0, workErr
	}
	return spent, err
}
