//go:build !study

package validation

// study selects the long runs, with default settings.
const study = false
