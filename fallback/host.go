// Package fallback does the matrix work of the Laplace approximation on the
// host processor. It needs no driver.
package fallback

import (
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

// host implements backend.Backend.
type host struct {
	level   isa.Level
	threads int
	team    *team.Team
	mapper  mapper
}

func newHost(level isa.Level, threads int) *host {
	workers := team.New(threads)
	return &host{level: level, threads: workers.Size(), team: workers}
}

// parallel runs body for each task in [0, tasks), with worker in [0, threads).
// To avoid allocating, pass a function value that was bound once.
func (h *host) parallel(tasks int, body func(worker, task int)) {
	h.team.Run(tasks, body)
}
