// Package validation holds no code, only the tests of whole runs against known
// posteriors. Those that take minutes run with -tags study.
package validation
