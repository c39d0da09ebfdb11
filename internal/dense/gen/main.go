// Command gen writes the assembly kernels of package dense, whose file
// portable.go defines what each of them computes.
package main

import (
	"log"

	"github.com/lgm-gpu/lgm/internal/asmgen"
)

func main() {
	for name, file := range files() {
		if err := file.Write(name); err != nil {
			log.Fatal(err)
		}
	}
}

func files() map[string]*asmgen.File {
	narrow, wide := newWriter("AVX2", 4), newWriter("AVX512", 8)
	narrow.Data("signShifts", []uint64{63, 62, 61, 60})
	for _, w := range []writer{narrow, wide} {
		w.multiply()
		w.distance()
		w.solve()
		w.factor()
		w.contract()
		w.contractDistance()
		w.pack()
		w.unpack()
		w.scale()
		w.sweep("scatter", true, false)
		w.sweep("gather", false, true)
		w.sweep("symmetric", true, true)
	}
	narrow.substitute()
	narrow.transpose()
	narrow.swapControl()
	return map[string]*asmgen.File{
		"avx2_amd64.s":      narrow.File,
		"avx512_amd64.s":    wide.File,
		"dispatch_amd64.go": dispatch(),
		"dispatch_other.go": dispatchPortable(),
	}
}
