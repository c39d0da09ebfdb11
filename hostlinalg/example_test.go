package hostlinalg_test

import (
	"fmt"

	"gonum.org/v1/gonum/blas"

	"github.com/lgm-gpu/lgm/hostlinalg"
)

func Example() {
	impl := hostlinalg.New(2)
	a := []float64{
		4, 2,
		0, 5, // only the upper triangle is read
	}
	b := []float64{8, 12}
	if !impl.Dpotrf(blas.Upper, 2, a, 2) {
		fmt.Println("not positive definite")
		return
	}
	impl.Dpotrs(blas.Upper, 2, 1, a, 2, b, 1)
	fmt.Println("factor", a, "solution", b)
	// Output: factor [2 1 0 2] solution [1 2]
}
