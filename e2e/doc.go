// Package e2e tests the lgm-gpu program as a user runs it: built without cgo, in a
// process of its own, with real files, signals and drivers. The data are invented.
package e2e
