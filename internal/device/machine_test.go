package device

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/isa"
)

// card is an imagined device. Its backends are the host's.
type card struct {
	info gpu.Info
	// speed is its measured speed over the host's.
	speed    float64
	unusable error
	// wrongTiles names the tile sizes with which its determinants are a little off.
	wrongTiles string
}

func newCard(kind string, speed float64) *card {
	return &card{speed: speed, info: gpu.Info{
		Name: "card", Driver: "1", Type: kind, GlobalMemory: 8e9, MaxBuffer: 4e9, SharesHostMemory: kind == "cpu",
	}}
}

func (c *card) Info() gpu.Info                { return c.info }
func (c *card) Usable() error                 { return c.unusable }
func (c *card) LimitThreads(int) error        { return nil }
func (c *card) Candidates(gpu.Shape) []string { return []string{"first", "second"} }

// MatrixBytes pads to a multiple of 1,000.
func (c *card) MatrixBytes(_ gpu.Options, rows, cols int) (int64, error) {
	return 8e6 * int64(ceilDiv(rows, 1000)*ceilDiv(cols, 1000)), nil
}

func (c *card) Open(options gpu.Options) (backend.Backend, error) {
	if options.Tiles == c.wrongTiles && c.wrongTiles != "" || c.wrongTiles == "all" {
		return inexact{fallback.New(1)}, nil
	}
	return fallback.New(1), nil
}

type inexact struct{ backend.Backend }

func (b inexact) Cholesky(a backend.Matrix) (float64, bool) {
	halfLogDet, ok := b.Backend.Cholesky(a)
	return halfLogDet * (1 + 1e-6), ok
}

// machine is a Set on imagined hardware: 4 threads, 16 GB, and a host that does 60 GFLOPS.
type machine struct {
	*Set
	listings, measurements int
}

func newMachine(t *testing.T, cache string, cards ...*card) *machine {
	t.Helper()
	set, err := Open("auto", Options{Cache: cache, Version: "1"})
	if err != nil {
		t.Fatal(err)
	}
	m := &machine{Set: set}
	set.options.Threads, set.memory = 4, func() float64 { return 16e9 }
	set.level = isa.AVX512
	set.list = func() (list []hardware, err error) {
		m.listings++
		for k, c := range cards {
			c.info.Index, list = k, append(list, c)
		}
		if len(list) == 0 {
			err = errors.New("no driver")
		}
		return list, err
	}
	set.compare = func(u Unit, c class) (comparison, error) {
		m.measurements++
		host := operations(float64(c.order), float64(c.covariates)) / 60e9
		return comparison{Host: host, Device: host / u.openCL.(*card).speed}, nil
	}
	return m
}

func dense(n, chains int) Needs { return Needs{Order: n, Matrices: 3, Chains: chains} }

func (m *machine) wantChoice(t *testing.T, needs Needs, names, reason string) {
	t.Helper()
	p, err := m.Place(needs)
	if err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(p.Names(), ","); got != names || !strings.Contains(p.Reason, reason) {
		t.Errorf("%+v goes to %s, because %s; want %s and %q", needs, got, p.Reason, names, reason)
	}
}

func wantError(t *testing.T, err error, phrases ...string) {
	t.Helper()
	if err == nil || slices.ContainsFunc(phrases, func(p string) bool { return !strings.Contains(fmt.Sprint(err), p) }) {
		t.Errorf("the error is %v; want one with %q", err, phrases)
	}
}
