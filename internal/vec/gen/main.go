// Command gen writes the AVX2 and AVX-512 assembly of packages vec and tile.
// It runs in the directory of vec.
package main

import (
	"log"

	"github.com/lgm-gpu/lgm/internal/asmgen"
)

func main() {
	for path, file := range files() {
		if err := file.Write(path); err != nil {
			log.Fatal(err)
		}
	}
}

func files() map[string]*asmgen.File {
	return map[string]*asmgen.File{
		"avx2_amd64.s":        generate(avx2, (*target).slices),
		"avx512_amd64.s":      generate(avx512, (*target).slices),
		"tile/avx2_amd64.s":   generate(avx2, (*target).interpreter),
		"tile/avx512_amd64.s": generate(avx512, (*target).interpreter),
	}
}

func generate(set instructionSet, contents func(*target)) *asmgen.File {
	t := &target{instructionSet: set, File: asmgen.New("internal/vec/gen")}
	contents(t)
	t.tables()
	return t.File
}
