//go:build unix

package cl

import (
	"runtime"

	"github.com/ebitengine/purego"
)

func openLibrary(name string) (uintptr, error) {
	const mode = purego.RTLD_NOW | purego.RTLD_LOCAL
	// dlerror reports on the thread that failed.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	switch {
	case name != "":
		return purego.Dlopen(name, mode)
	case runtime.GOOS == "darwin":
		return purego.Dlopen("/System/Library/Frameworks/OpenCL.framework/OpenCL", mode)
	}
	handle, err := purego.Dlopen("libOpenCL.so.1", mode)
	if err != nil {
		// Some vendors install only the unversioned name.
		if handle, other := purego.Dlopen("libOpenCL.so", mode); other == nil {
			return handle, nil
		}
	}
	return handle, err
}

func findSymbol(handle uintptr, name string) (uintptr, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	return purego.Dlsym(handle, name)
}
