//go:build !windows

package main

import "os"

// enableEscapes reports whether the terminal obeys ANSI escape sequences.
func enableEscapes(*os.File) bool { return true }
