package cl

import (
	"fmt"

	"golang.org/x/sys/windows"
)

func openLibrary(name string) (uintptr, error) {
	var search uintptr
	if name == "" {
		// The default search would take an OpenCL.dll from the current folder.
		name, search = "OpenCL.dll", windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS
	}
	handle, err := windows.LoadLibraryEx(name, 0, search)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	return uintptr(handle), nil
}

func findSymbol(handle uintptr, name string) (uintptr, error) {
	address, err := windows.GetProcAddress(windows.Handle(handle), name)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	return address, nil
}
