package lgm

import "runtime/debug"

const modulePath = "github.com/lgm-gpu/lgm"

// release is set by the linker in release archives.
var release string

// Version returns the version of this module in the running program, or "devel".
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if module.Path == modulePath && module.Version != "" && module.Version != "(devel)" {
				return module.Version
			}
		}
	}
	return "devel"
}
