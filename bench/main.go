// Command bench times a built lgm-gpu beside its peers, and prints Markdown tables.
// "make bench" runs it; "go run ./bench --help" lists its sections.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm/internal/device"
)

type section struct {
	name, title string
	run         func(*bench) error
}

func sections() []section {
	return []section{
		{"gradient", "A cold gradient against the published algorithm on OpenBLAS", (*bench).gradient},
		{"reuse", "Factorisations inside sample", (*bench).reuse},
		{"prostate", "The prostate horseshoe, sampled", (*bench).prostate},
		{"likelihood", "Likelihoods", (*bench).likelihood},
		{"auto", "The automatic choice of device, whole commands", (*bench).auto},
		{"warmup", "Warm-up and metric", (*bench).warmup},
		{"scale", "Time and memory against n", (*bench).scale},
		// These work in this process. They follow all that report memory, because a child's
		// peak is never below its parent's size.
		{"factor", "Cholesky and inverse against OpenBLAS", (*bench).factor},
		{"adjoint", "Adjoint against forward differentiation: SKIM, n = 100", (*bench).adjoint},
		{"traffic", "Launches and waits for one gradient", (*bench).traffic},
		{"stan", "Effective draws against Stan's full HMC", (*bench).stan},
	}
}

// bench holds the settings of one run.
type bench struct {
	ctx                    context.Context
	binary, shared, python string
	plot                   string
	scaleDevices           []string
	rounds                 int
	// length multiplies the iterations of the longer sampling runs.
	length float64
	short  bool

	scratch string
	cases   []speedCase
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	var names []string
	for _, s := range sections() {
		names = append(names, s.name)
	}
	b := &bench{ctx: ctx}
	only := pflag.StringSlice("only", names, "the sections to run")
	skip := pflag.StringSlice("skip", nil, "sections to leave out, such as stan, which takes minutes")
	pflag.StringVar(&b.binary, "binary", "./lgm-gpu", "the program to time")
	pflag.StringVar(&b.shared, "shared", cmp.Or(os.Getenv("LGM_SHARED"), "../shared"), "the folder of cases, data, models and peers")
	pflag.StringVar(&b.python, "python", "/usr/bin/python3", "a Python with SciPy on OpenBLAS, and threadpoolctl")
	pflag.StringVar(&b.plot, "plot", "docs/images/scaling.png", "where the section scale saves its plot")
	pflag.StringSliceVar(&b.scaleDevices, "scale-devices", []string{"cpu"}, "the devices of the section scale")
	pflag.IntVar(&b.rounds, "rounds", 2, "how often the rivals take turns; the best time of each counts")
	pflag.Float64Var(&b.length, "length", 1, "multiply the iterations in reuse, prostate and warmup")
	pflag.BoolVar(&b.short, "short", false, "use small sizes, only to show that the sections work")
	pflag.Parse()
	for _, name := range slices.Concat(*only, *skip, pflag.Args()) {
		if !slices.Contains(names, name) || pflag.NArg() > 0 {
			return fmt.Errorf("%q is not expected: --only and --skip take %s", name, strings.Join(names, ", "))
		}
	}
	if b.rounds < 1 || !(b.length > 0) {
		return errors.New("--rounds and --length must be positive")
	}
	if b.scratch, err = os.MkdirTemp("", "lgm-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.scratch)) }()
	if err := b.begin(); err != nil {
		return err
	}
	for _, s := range sections() {
		if slices.Contains(*only, s.name) && !slices.Contains(*skip, s.name) && ctx.Err() == nil {
			err = errors.Join(err, b.runSection(s))
		}
	}
	return cmp.Or(ctx.Err(), err)
}

func (b *bench) begin() error {
	if err := b.readCases(); err != nil {
		return err
	}
	version, err := b.execute(b.binary, "version")
	if err != nil {
		return err
	}
	fmt.Printf("%s on %s, %d threads.\n", strings.TrimSpace(string(version.output)), device.Processor(), runtime.NumCPU())
	if b.short {
		b.rounds, b.length = 1, b.length/10
		fmt.Println("\n**A short run: these figures are not measurements.**")
	}
	return nil
}

// runSection reports a failure in place, so that the other sections still run.
func (b *bench) runSection(s section) error {
	fmt.Printf("\n### %s\n", s.title)
	start := time.Now()
	if err := s.run(b); err != nil {
		fmt.Println("\n**This section failed.**")
		return fmt.Errorf("%s: %w", s.name, err)
	}
	fmt.Fprintf(os.Stderr, "%s took %.0f s\n", s.name, time.Since(start).Seconds())
	return nil
}

// iterations scales a number of them by --length.
func (b *bench) iterations(usual int) int { return max(10, int(float64(usual)*b.length)) }

// sizes returns the first alone in a short run.
func (b *bench) sizes(all ...int) []int {
	if b.short {
		return all[:1]
	}
	return all
}
