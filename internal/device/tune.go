package device

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lgm-gpu/lgm/internal/measure"
)

// checked starts a workload on a unit, and checks it against the host.
func (v *survey) checked(w *measure.Workload, u Unit) (trial *measure.Trial, difference float64, err error) {
	if trial, err = v.start(w, u, 1); err != nil {
		return nil, 0, err
	}
	host := trial
	if u.openCL != nil {
		if host, err = v.start(w, Unit{}, 1); err == nil {
			defer host.Close()
		}
	}
	if err == nil {
		difference, err = trial.Check(host)
	}
	if err != nil {
		trial.Close()
	}
	return trial, difference, err
}

// tune returns the unit with its fastest tiles. Tiles that the driver refuses are left
// out, but any that give wrong numbers fail the device.
func (v *survey) tune(u Unit, n int, result *measure.DeviceResult) (Unit, error) {
	w, err := measure.Synthetic(n, 0)
	if err != nil {
		return u, err
	}
	candidates, refused := u.openCL.Candidates(u.options.Shape), error(nil)
	var timers []measure.Timer
	for _, u.options.Tiles = range candidates {
		if err := v.step(u, "building and checking tiles "+u.options.Tiles); err != nil {
			return u, err
		}
		trial, _, err := v.checked(w, u)
		if errors.Is(err, measure.ErrWrong) {
			return u, fmt.Errorf("with tiles %s, %w", u.options.Tiles, err)
		} else if refused = cmp.Or(refused, err); err != nil {
			v.note(fmt.Errorf("tiles %s are left out: %w", u.options.Tiles, err))
			continue
		}
		defer trial.Close()
		timers, result.Candidates = append(timers, trial.Cold), append(result.Candidates, measure.Candidate{Tiles: u.options.Tiles})
	}
	if len(timers) == 0 {
		return u, cmp.Or(refused, errors.New("no tile sizes of this kernel shape fit the device"))
	}
	seconds, err := measure.Fastest(5, time.Second, timers...)
	if err != nil {
		return u, err
	}
	for k := range seconds {
		result.Candidates[k].Seconds = seconds[k]
	}
	result.TunedAt, result.Tiles = n, result.Candidates[fastest(seconds)].Tiles
	if u.options.Tiles = result.Tiles; result.Tiles == candidates[0] {
		u.options.Tiles = ""
	}
	return u, nil
}

// fastest keeps to the first unless another is clearly faster, so that noise does not
// change the bits of later runs.
func fastest(seconds []float64) int {
	if least := slices.Min(seconds); margin*least < seconds[0] {
		return slices.Index(seconds, least)
	}
	return 0
}

func (v *survey) time(u Unit, n int) (measure.Timing, error) {
	w, err := measure.Synthetic(n, 0)
	if err != nil {
		return measure.Timing{}, err
	}
	trial, difference, err := v.checked(w, u)
	if err != nil {
		return measure.Timing{}, err
	}
	defer trial.Close()
	timing, err := trial.Time()
	timing.Difference = difference
	return timing, err
}

// prepareAuto measures every class up to the given order, and a wide regression.
func (v *survey) prepareAuto(u Unit, largest int) error {
	const wideOrder, wideCovariates = 100, 6000
	problems := []Needs{{Order: wideOrder, ExtraValues: 2 * wideOrder * wideCovariates}}
	for n := min(largest, largestOrder); operations(float64(n), 0) >= smallOperations; n = n * 3 / 4 {
		problems = append(problems, Needs{Order: n})
	}
	done := map[class]bool{}
	for _, needs := range problems {
		for _, needs.Chains = range []int{1, v.Chains} {
			c := v.classOf(needs)
			if done[c] {
				continue
			}
			done[c] = true
			if err := v.step(u, fmt.Sprintf("for --device auto: n = %d, %d covariates, %d at once", c.order, c.covariates, c.chains)); err != nil {
				return err
			}
			m, err := v.compare(u, c)
			if err != nil {
				return err
			}
			if v.saved(v.comparisons(c).Replace(u.comparisonKey(), m)); m.Fault != "" {
				return fmt.Errorf("%w%s", measure.ErrWrong, strings.TrimPrefix(m.Fault, measure.ErrWrong.Error()))
			}
		}
	}
	return nil
}
