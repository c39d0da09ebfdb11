// Package nuts draws from any distribution on ℝⁿ, given its log density and
// gradient, with the No-U-Turn sampler: dynamic Hamiltonian Monte Carlo with
// multinomial sampling along the trajectory, and a warm-up that tunes the step
// size and the metric.
//
// A [Sampler] is one chain and serves one goroutine. To run chains in parallel,
// give each its own Sampler and [Target], with the same [Config.Seed] and a
// different [Config.Chain]. The same target, start and configuration give the same
// draws, and so does a chain that was saved by [Sampler.MarshalBinary] and
// continued by [Restore].
package nuts

// Throughout, the inverse metric is Σ = LLᵀ, and a "momentum" is Lᵀ times the
// usual one. It is then standard normal, the kinetic energy is half its squared
// norm, and the U-turn test needs no metric.
