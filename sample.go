package lgm

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/sampling"
)

// Sample draws from the posterior, and streams the draws to a run directory.
//
// Bad input fails before anything is written. If the context ends or a chain fails later,
// the error comes with a Run that holds the draws so far, and that can be resumed.
func (p *Posterior) Sample(ctx context.Context, d *Device, options SampleOptions) (*Run, error) {
	method, settings, err := options.resolve(p.bound.Problem)
	if err != nil {
		return nil, err
	}
	if options.Output != "" && options.ChainID == 0 {
		if err := rundir.Check(options.Output, options.Force); err != nil {
			return nil, badInput(err)
		}
	}
	job, err := p.newJob(d, method, settings, chainList(settings.Chains, options.ChainID), options.Progress)
	if err != nil {
		return nil, err
	}
	manifest := rundir.Manifest{
		ProgramVersion: Version(), ModelName: modelName(p.model.Name()), ModelText: p.model.String(),
		Method: method, Settings: settings, Devices: job.Placement.Names(), KernelShape: string(d.set.Shape()),
		Variables: sampling.Variables(job.Problem, method, settings.LogLik),
	}
	for _, b := range p.bindings {
		manifest.Bindings = append(manifest.Bindings, rundir.Binding(b))
	}
	if err := job.Rehearse(ctx, &manifest); err != nil {
		return nil, classified(err)
	}
	run, err := p.createRun(manifest, d, options)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(run.dir.Manifest.Devices, manifest.Devices) {
		// Another process chose first, and the chains of one run go where it says.
		return run, run.Resume(ctx, nil, ResumeOptions{ChainID: options.ChainID, Threads: d.set.Threads(), Progress: options.Progress})
	}
	return run, classified(job.Run(ctx, run.dir))
}

func (p *Posterior) createRun(manifest rundir.Manifest, d *Device, options SampleOptions) (*Run, error) {
	run := &Run{posterior: p, temporary: options.Output == ""}
	var err error
	if run.temporary {
		if options.Output, err = os.MkdirTemp("", "lgm-run-"); err != nil {
			return nil, err
		}
	}
	if options.ChainID > 0 {
		adopt := rundir.Adopt{Seed: options.Seed == nil, Devices: d.set.Automatic()}
		run.dir, err = rundir.Join(options.Output, manifest, p.data.set.Encode, adopt)
	} else {
		run.dir, err = rundir.Create(options.Output, manifest, p.data.set.Encode, options.Force)
	}
	if err != nil && run.temporary {
		err = errors.Join(err, os.RemoveAll(options.Output))
	}
	switch {
	case errors.Is(err, fs.ErrPermission), errors.Is(err, fs.ErrNotExist):
		return nil, badInput(err)
	case err != nil:
		return nil, classified(err)
	}
	return run, nil
}

// modelName is the name of a model without the folder and ending of its file.
func modelName(path string) string { return strings.TrimSuffix(filepath.Base(path), ".lgm") }

// chainList returns all the chains, counted from 1, or else only the one given.
func chainList(chains, only int) []int {
	if only > 0 {
		return []int{only}
	}
	list := make([]int, chains)
	for k := range list {
		list[k] = k + 1
	}
	return list
}

func (p *Posterior) newJob(d *Device, method rundir.Method, s rundir.Settings, chains []int, progress func(Progress)) (*sampling.Job, error) {
	problem := p.bound.Problem
	if method != rundir.Laplace {
		problem = problem.Dense() // the joint density needs all of K's factor
	}
	const usualSteps = 5 // in one trajectory
	placement, err := d.place(needs(problem, len(chains)).Lasting(usualSteps * (s.Warmup + s.Draws)))
	if err != nil {
		return nil, err
	}
	job := &sampling.Job{Problem: problem, Placement: placement, Chains: chains}
	if progress != nil {
		job.Progress = func(p sampling.Progress) { progress(Progress(p)) }
	}
	return job, nil
}

// ResumeOptions control Resume.
type ResumeOptions struct {
	// Draws, if it exceeds the run's number of draws a chain, extends the run to that many.
	Draws int
	// ChainID, from 1, resumes that chain alone.
	ChainID int
	// Threads caps the use of the processor, where no device is given.
	Threads int
	// Progress, unless nil, is called after each iteration, by one chain at a time.
	Progress func(Progress)
}

// Resume finishes the run's chains from their checkpoints. With a nil device it uses the
// run's own, and the draws are then those of an unbroken run. It must not overlap with
// other calls on the Run.
func (r *Run) Resume(ctx context.Context, d *Device, options ResumeOptions) error {
	m := &r.dir.Manifest
	if err := within("the chain id", options.ChainID, 0, m.Settings.Chains); err != nil {
		return err
	}
	if options.Draws != 0 {
		if err := within("the number of draws, which can only grow,", options.Draws, m.Settings.Draws, maxIterations); err != nil {
			return err
		}
	}
	p, err := r.Posterior()
	if err != nil {
		return err
	}
	if d == nil {
		set, err := device.Open(strings.Join(m.Devices, ","), device.Options{Shape: gpu.Shape(m.KernelShape), Threads: options.Threads})
		if err != nil {
			return badInputf("the run's own device cannot be used, so name another: %w", err)
		}
		d = &Device{set: set}
		defer d.Close()
	}
	job, err := p.newJob(d, m.Method, m.Settings, chainList(m.Settings.Chains, options.ChainID), options.Progress)
	if err != nil {
		return err
	}
	if err := r.amend(ctx, job, string(d.set.Shape()), options.Draws); err != nil {
		return classified(err)
	}
	return classified(job.Run(ctx, r.dir))
}

// amend records other devices or more draws, once it is clear that the job can begin.
func (r *Run) amend(ctx context.Context, job *sampling.Job, shape string, draws int) error {
	m := &r.dir.Manifest
	if err := r.dir.CheckIdle(job.Chains); err != nil {
		return err
	}
	if names := job.Placement.Names(); !slices.Equal(names, m.Devices) || shape != m.KernelShape {
		if err := job.Probe(ctx, m); err != nil {
			return err
		}
		if err := r.dir.SetDevices(names, shape); err != nil {
			return err
		}
	}
	if draws <= m.Settings.Draws {
		return nil
	}
	return r.dir.Extend(draws)
}
