package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/lgm-gpu/lgm/internal/measure"
)

// usage is what a process printed and took. peak is NaN where the system does not say.
type usage struct {
	output          []byte
	wall, cpu, peak float64
}

// execute gives the product an empty cache of its own, so that no earlier tuning counts.
func (b *bench) execute(program string, args ...string) (usage, error) {
	command := exec.CommandContext(b.ctx, program, args...)
	command.Env = append(os.Environ(), "LGM_CACHE_DIR="+filepath.Join(b.scratch, "cache"))
	var messages bytes.Buffer
	command.Stderr = &messages
	forgetOwnPeak()
	start := time.Now()
	output, err := command.Output()
	if err != nil {
		return usage{}, fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, &messages)
	}
	state := command.ProcessState
	return usage{output, measure.Since(start), (state.UserTime() + state.SystemTime()).Seconds(), peakMemory(state)}, nil
}

// executeJSON also decodes the last line that the program prints.
func executeJSON[T any](b *bench, program string, args ...string) (result T, u usage, err error) {
	if u, err = b.execute(program, args...); err != nil {
		return result, u, err
	}
	text := bytes.TrimSpace(u.output)
	if !json.Valid(text) {
		text = text[bytes.LastIndexByte(text, '\n')+1:]
	}
	return result, u, json.Unmarshal(text, &result)
}

// evaluation is the output of eval, and of the peer on OpenBLAS.
type evaluation struct {
	LogMarginal float64 `json:"log_marginal"`
	Seconds     float64
}

// eval fails if the log marginal is not the one expected, where there is one.
func (b *bench) eval(c speedCase, repeat int, flags ...string) (evaluation, usage, error) {
	at := filepath.Join(b.scratch, "at.json")
	if err := writeJSON(at, c.At); err != nil {
		return evaluation{}, usage{}, err
	}
	args := slices.Concat([]string{"eval", "--model", c.Model, "--data", c.Data, "--at", at}, flags)
	if repeat > 0 {
		args = append(args, "--repeat", fmt.Sprint(repeat))
	}
	e, u, err := executeJSON[evaluation](b, b.binary, args...)
	if err == nil {
		err = c.check(e)
	}
	return e, u, err
}

// evalTimer times a cold gradient, as eval does.
func (b *bench) evalTimer(c speedCase, repeat int, flags ...string) measure.Timer {
	return func() (float64, error) {
		e, _, err := b.eval(c, repeat, flags...)
		return e.Seconds, err
	}
}

// peer times the published algorithm. With no flags it takes its best number of threads.
func (b *bench) peer(c speedCase, flags ...string) (evaluation, error) {
	args := slices.Concat([]string{filepath.Join(b.shared, "peers", "openblas_laplace.py")}, flags, []string{c.Name})
	e, _, err := executeJSON[evaluation](b, b.python, args...)
	return e, err
}

// sampled is a finished run. Its counts include the warm-up.
type sampled struct {
	usage
	gradients, factorisations, divergences float64
	// ess is the lowest bulk ESS of a scalar hyperparameter.
	ess float64
}

func (b *bench) runSampler(c speedCase, chains, warmup, draws int, flags ...string) (usage, error) {
	return b.execute(b.binary, slices.Concat([]string{
		"sample", "--model", c.Model, "--data", c.Data, "--output", filepath.Join(b.scratch, "run"), "--force", "--seed", "1",
		"--chains", fmt.Sprint(chains), "--warmup", fmt.Sprint(warmup), "--draws", fmt.Sprint(draws),
	}, flags)...)
}

func (b *bench) sample(c speedCase, chains, warmup, draws int, flags ...string) (sampled, error) {
	u, err := b.runSampler(c, chains, warmup, draws, flags...)
	if err != nil {
		return sampled{}, err
	}
	summary, _, err := executeJSON[struct {
		Chains []struct {
			Divergences float64
			Facts       struct{ Gradients, Factorizations float64 }
		}
		Variables []struct {
			Name string
			ESS  float64 `json:"ess_bulk"`
		}
	}](b, b.binary, "summary", filepath.Join(b.scratch, "run"), "--json")
	s := sampled{usage: u, ess: math.NaN()}
	for _, chain := range summary.Chains {
		s.gradients += chain.Facts.Gradients
		s.factorisations += chain.Facts.Factorizations
		s.divergences += chain.Divergences
	}
	for _, v := range summary.Variables {
		if len(c.At[v.Name]) == 1 && !(s.ess <= v.ESS) {
			s.ess = v.ESS
		}
	}
	return s, err
}
