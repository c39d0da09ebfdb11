// Package fallback does the matrix work of the Laplace approximation on the
// host processor. It needs no driver.
package fallback

import (
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/dense"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

// host implements backend.Backend.
type host struct {
	level  isa.Level
	team   *team.Team
	engine *dense.Engine
	mapper mapper
	// vector carries each step's result to the next, in Apply.
	vector []float64
}

// New returns a backend that uses at most the given number of threads, and at
// least one. It has no goroutines while it is idle.
func New(threads int) backend.Backend { return newHost(isa.Best(), threads) }

func newHost(level isa.Level, threads int) *host {
	workers := team.New(threads)
	return &host{level: level, team: workers, engine: dense.New(level, workers)}
}

// Counts is always zero: the host has no traffic with a device.
func (h *host) Counts() backend.Counts { return backend.Counts{} }

// Err is always nil: the host has no device to lose.
func (h *host) Err() error { return nil }

// Close lets go of the workspace. The garbage collector frees the matrices.
func (h *host) Close() { *h = *newHost(h.level, h.team.Size()) }
