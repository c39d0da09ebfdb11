// Command paper reruns the experiments of Margossian, Vehtari, Simpson and Agrawal
// (NeurIPS 2020), and writes report.md with its plots:
//
//	go run ./paper -shared FOLDER -output build/paper
//
// FOLDER holds models/ and data/. Everything runs on one thread of the host. Finished
// runs and timings in the output are reused, and unfinished or shorter runs go on.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/lgm-gpu/lgm"
)

// study is what the command line asks for.
type study struct {
	shared, output, only string
	seed                 uint64
	experiments          []experiment
	device               *lgm.Device
	log                  io.Writer
}

func main() {
	s, err := parse(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	code := 2
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		code, err = 1, s.run(ctx)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(code)
	}
}

func parse(args []string, log io.Writer) (*study, error) {
	s := &study{experiments: experiments(), log: log}
	parts := strings.Join(s.parts(), ", ")
	flags := flag.NewFlagSet("paper", flag.ContinueOnError)
	flags.SetOutput(log)
	flags.StringVar(&s.shared, "shared", "", "the `folder` that holds models/ and data/")
	flags.StringVar(&s.output, "output", filepath.Join("build", "paper"), "the `folder` for the runs, plots and report")
	flags.StringVar(&s.only, "only", "", "run one `experiment` of "+parts)
	flags.Uint64Var(&s.seed, "seed", 1, "the seed of every run")
	counts := s.countFlags(flags)
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	switch {
	case flags.NArg() > 0:
		return nil, fmt.Errorf("%q is not a flag", flags.Arg(0))
	case s.shared == "":
		return nil, errors.New("-shared must name the folder that holds models/ and data/")
	case s.only != "" && !slices.Contains(s.parts(), s.only):
		return nil, fmt.Errorf("-only is %q, but must be one of %s", s.only, parts)
	}
	for name, count := range counts {
		if *count < leastIterations {
			return nil, fmt.Errorf("-%s is %d, but must be at least %d", name, *count, leastIterations)
		}
	}
	return s, nil
}

// leastIterations is where a running estimate begins.
const leastIterations = 10

// countFlags declares the warm-up and draws of each run, and returns them by name.
func (s *study) countFlags(flags *flag.FlagSet) map[string]*int {
	counts := map[string]*int{}
	for _, e := range s.experiments {
		for k := range e.plans {
			p := &e.plans[k]
			for kind, count := range map[string]*int{"warmup": &p.warmup, "draws": &p.draws} {
				if *count > 0 {
					name := e.name + "-" + p.name + "-" + kind
					counts[name] = count
					flags.IntVar(count, name, *count, fmt.Sprintf("iterations a chain, of %d", p.chains))
				}
			}
		}
	}
	return counts
}

// parts names the sections of the report, in order.
func (s *study) parts() []string {
	names := []string{scalingName}
	for _, e := range s.experiments {
		names = append(names, e.name)
	}
	return names
}

func (s *study) wants(part string) bool { return s.only == "" || s.only == part }

// openHost uses one thread, so that no CPU time goes on waiting for another.
func openHost() (*lgm.Device, error) { return lgm.OpenDevice("cpu", lgm.DeviceOptions{Threads: 1}) }

func (s *study) run(ctx context.Context) (err error) {
	if _, err := os.Stat(filepath.Join(s.shared, "models")); err != nil {
		return fmt.Errorf("-shared must hold models/ and data/: %w", err)
	}
	if s.device, err = openHost(); err != nil {
		return err
	}
	defer s.device.Close()
	if err := os.MkdirAll(filepath.Join(s.output, "runs"), 0o777); err != nil {
		return err
	}
	if s.wants(scalingName) {
		if err := s.scaling(ctx); err != nil {
			return fmt.Errorf("%s: %w", scalingName, err)
		}
	}
	for _, e := range s.experiments {
		if s.wants(e.name) {
			if err := s.compare(ctx, e); err != nil {
				return fmt.Errorf("%s: %w", e.name, err)
			}
		}
	}
	return s.writeReport()
}
