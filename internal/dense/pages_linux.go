package dense

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages asks for 2 MB pages. With small ones, every column of a large
// matrix takes its own entry in the processor's address cache.
func adviseHugePages(data []float64) {
	const huge = 2 << 20
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&data[0])), 8*len(data))
	skip := int(-uintptr(unsafe.Pointer(&data[0])) % huge)
	if size := (len(bytes) - skip) / huge * huge; size > 0 {
		// A refusal costs only speed.
		_ = unix.Madvise(bytes[skip:skip+size], unix.MADV_HUGEPAGE)
	}
}
