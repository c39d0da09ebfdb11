//go:build ignore

// Generate writes the made-up covariates of the tutorials. From the top of the repository:
//
//	go run examples/generate.go
package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"strings"
)

func main() {
	rng := rand.New(rand.NewPCG(1, 1))
	write("examples/classifier/patients.csv", []string{"age", "dose"}, 120, func(column int) string {
		if column == 0 {
			return fmt.Sprint(20 + rng.IntN(61))
		}
		return fmt.Sprintf("%.1f", 10*rng.Float64())
	})
	genes := make([]string, 40)
	for k := range genes {
		genes[k] = fmt.Sprint("gene", k+1)
	}
	write("examples/sparse/genes.csv", genes, 80, func(int) string { return fmt.Sprintf("%.1f", rng.NormFloat64()) })
}

func write(path string, names []string, rows int, cell func(column int) string) {
	lines := []string{strings.Join(names, ",")}
	for range rows {
		cells := make([]string, len(names))
		for k := range cells {
			cells[k] = cell(k)
		}
		lines = append(lines, strings.Join(cells, ","))
	}
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o666); err != nil {
		log.Fatal(err)
	}
}
