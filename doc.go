// Package lgm does Bayesian inference in latent Gaussian models:
//
//	phi ~ prior,  theta ~ Normal(0, K(phi)),  y ~ likelihood(theta, phi)
//
// A Laplace approximation integrates theta out, one adjoint sweep gives the gradient
// for any K, and NUTS samples phi. The matrix work runs on an OpenCL device or on the host.
//
// Take a model from [Preset] or package model, [Bind] it to [Data], open a [Device], and
// call [Posterior.Sample]. [Posterior.NewEvaluator] gives the marginal and its gradient
// alone. A [Run] holds the draws.
//
// The package has no global state. Its types may be shared between goroutines, except
// for an [Evaluator]. An option that is left at its zero value takes its default.
package lgm
