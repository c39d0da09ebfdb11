package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/lgm-gpu/lgm/internal/measure"
)

// SurveyOptions control Survey.
type SurveyOptions struct {
	// Sizes lists the orders to time. Tiles are tuned at the largest, up to 2048.
	Sizes []int
	// Chains is how many "auto" is prepared for, besides one alone.
	Chains int
	// Progress is told of each step as it starts.
	Progress func(step string)
}

type survey struct {
	*Set
	SurveyOptions
	ctx    context.Context
	report *measure.Report
}

// Survey checks, tunes and times the set's devices, or with "auto" all that there are,
// and caches what it finds. A device that fails is part of the report: the error is for
// a survey that could not be made.
func (s *Set) Survey(ctx context.Context, options SurveyOptions) (*measure.Report, error) {
	options.Sizes = slices.Compact(slices.Sorted(slices.Values(options.Sizes)))
	if len(options.Sizes) == 0 || options.Sizes[0] < 2 {
		return nil, errors.New("each size must be at least 2")
	}
	v := &survey{Set: s, SurveyOptions: options, ctx: ctx, report: &measure.Report{
		Version: s.options.Version, Go: runtime.Version(), System: runtime.GOOS + "/" + runtime.GOARCH,
	}}
	// A device is timed with the host's matrices beside it.
	if err := v.room(Unit{}, slices.Max(options.Sizes)); err != nil {
		return nil, err
	}
	for _, u := range v.surveyed() {
		result := measure.DeviceResult{Name: u.Name(), Hardware: v.describe(u)}
		if err := v.examine(u, &result); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			result.Failure = err.Error()
		}
		v.report.Devices = append(v.report.Devices, result)
	}
	return v.report, nil
}

func (v *survey) room(u Unit, n int) error {
	needs := Needs{Order: n, Matrices: 2, Chains: 1}
	if u.openCL != nil && u.openCL.Info().SharesHostMemory {
		needs.Matrices *= 2
	}
	return v.share(needs, u).checkMemory(needs, v.memory())
}

// surveyed lists the host, and then each device once.
func (v *survey) surveyed() []Unit {
	units := []Unit{{}}
	for _, u := range v.units {
		if !slices.ContainsFunc(units, func(other Unit) bool { return other.openCL == u.openCL }) {
			units = append(units, u)
		}
	}
	if !v.Automatic() {
		return units
	}
	devices, err := v.list()
	v.note(err)
	for _, d := range devices {
		u, err := v.unit(d)
		if v.note(err); err == nil {
			units = append(units, u)
		}
	}
	return units
}

func (v *survey) note(err error) {
	if err != nil && !slices.Contains(v.report.Notes, err.Error()) {
		v.report.Notes = append(v.report.Notes, err.Error())
	}
}

func (v *survey) saved(err error) {
	if err != nil {
		v.note(fmt.Errorf("results cannot be cached in %q, so later runs will not use them", v.options.Cache))
	}
}

func (v *survey) step(u Unit, what string) error {
	v.Progress(u.Name() + ": " + what)
	return v.ctx.Err()
}

func (v *survey) describe(u Unit) string {
	if u.openCL == nil {
		return fmt.Sprintf("%s, %d threads, %s", Processor(), v.options.Threads, size(v.memory()))
	}
	info := u.openCL.Info()
	return fmt.Sprintf("%s, %s, %d compute units, %s, %s %s",
		info.Name, info.Type, info.ComputeUnits, size(float64(info.GlobalMemory)), info.Platform, info.Driver)
}

func (v *survey) examine(u Unit, result *measure.DeviceResult) (err error) {
	sizes := slices.DeleteFunc(slices.Clone(v.Sizes), func(n int) bool {
		err := v.room(u, n)
		v.note(err)
		return err != nil
	})
	if u.openCL != nil && len(sizes) > 0 {
		defer func() { v.record(u, err) }()
		if u, err = v.tune(u, min(slices.Max(sizes), largestOrder), result); err != nil {
			return err
		}
	}
	for _, n := range sizes {
		if err := v.step(u, fmt.Sprintf("n = %d", n)); err != nil {
			return err
		}
		timing, err := v.time(u, n)
		if err != nil {
			return err
		}
		result.Timings = append(result.Timings, timing)
	}
	if u.openCL == nil || len(sizes) == 0 {
		return nil
	}
	return v.prepareAuto(u, slices.Max(sizes))
}

// record keeps a device's best tiles, or else that "auto" must pass it over at any size.
func (v *survey) record(u Unit, err error) {
	switch {
	case errors.Is(err, measure.ErrWrong):
		v.saved(v.tunings().Replace(u.identity(), tuning{Fault: err.Error()}))
	case err == nil:
		v.saved(v.tunings().Replace(u.identity(), tuning{Tiles: cmp.Or(u.options.Tiles, "default")}))
	}
}
