package optimize

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/nuts"
)

// CurvatureError says why a point has no standard errors. The point itself may
// still be worth reporting.
type CurvatureError struct {
	// Coordinate is the index, from 0, of the parameter at fault, or -1 if no single one is.
	Coordinate int
	Reason     string
}

func (e *CurvatureError) Error() string { return e.Reason }

const (
	// hessianLimit keeps the Hessian and its factor within about 2 GB.
	hessianLimit = 12_000
	// relativeStep is the difference step, in conditional standard deviations.
	relativeStep = 1e-4
	// differenceError is the least relative error of a central difference at that step.
	differenceError = relativeStep * relativeStep
)

// StandardErrors returns √diag((-H)⁻¹), where H is the Hessian of the target at
// mode by central differences of the gradient. It takes about 2n gradients, 8n²
// bytes on the host, and as much again on the backend, which does the inverse.
//
// The error is a *CurvatureError if H is too large, cannot be computed, or is not
// negative definite to the accuracy of the differences.
func StandardErrors(ctx context.Context, target nuts.Target, mode []float64, algebra backend.Backend) ([]float64, error) {
	n := len(mode)
	if n == 0 {
		return nil, nil
	}
	if n > hessianLimit {
		return nil, &CurvatureError{-1, fmt.Sprintf("the Hessian of %d parameters would need %.1f GB; the limit is %d parameters",
			n, 16*float64(n)*float64(n)/1e9, hessianLimit)}
	}
	d := differencer{objective: objective{target: target}, above: newPoint(mode), below: newPoint(mode)}
	curvature, scale := make([]float64, n*n), make([]float64, n)
	for i := range n {
		if err := d.row(ctx, curvature[i*n:][:n], i); err != nil {
			return nil, err
		}
		if !(curvature[i*n+i] > 0) {
			return nil, &CurvatureError{i, "the Hessian is not negative definite: the density does not curve downwards along this parameter"}
		}
		scale[i] = 1 / math.Sqrt(curvature[i*n+i])
	}
	noise := standardise(curvature, scale)
	inflation, err := inverseDiagonal(algebra, curvature, n)
	if err != nil {
		return nil, err
	}
	for i, v := range inflation {
		if !(v > 0 && v*noise[i] < 0.1) {
			return nil, &CurvatureError{i, "the Hessian is singular to the accuracy of its differences: this parameter is not determined apart from the others"}
		}
		scale[i] *= math.Sqrt(v)
	}
	return scale, nil
}

// standardise scales the matrix to a unit diagonal and averages its triangles into
// the lower one. It returns the error of each row, judged by their disagreement.
func standardise(a, scale []float64) (noise []float64) {
	n := len(scale)
	noise = make([]float64, n)
	floats.AddConst(differenceError, noise)
	for i := range n {
		for j := range i + 1 {
			lower, upper := a[i*n+j]*scale[i]*scale[j], a[j*n+i]*scale[i]*scale[j]
			a[i*n+j] = (lower + upper) / 2
			gap := math.Abs(lower - upper)
			noise[i], noise[j] = max(noise[i], gap), max(noise[j], gap)
		}
	}
	return noise
}

func inverseDiagonal(algebra backend.Backend, values []float64, n int) ([]float64, error) {
	a := algebra.NewMatrix(n, n)
	if err := algebra.Err(); err != nil {
		return nil, err
	}
	defer a.Free()
	algebra.Upload(a, values)
	diagonal := make([]float64, n)
	_, ok := algebra.Cholesky(a)
	if ok {
		algebra.Inverse(a)
		algebra.Diagonal(diagonal, a)
	}
	if err := algebra.Err(); err != nil {
		return nil, err
	}
	if !ok {
		return nil, &CurvatureError{-1, "the Hessian is not negative definite: the point is a saddle or lies on a ridge"}
	}
	return diagonal, nil
}

// differencer takes differences around the point at which above and below rest.
type differencer struct {
	objective
	above, below point
}

// row sets dst to row i of minus the Hessian. The right step depends on the
// curvature that it measures, so it is corrected until the two roughly agree.
func (d *differencer) row(ctx context.Context, dst []float64, i int) error {
	const attempts, slack = 12, 100
	smallest := 1e-14 * math.Abs(d.above.x[i])
	step, longest, measured := max(relativeStep, smallest), math.Inf(1), false
	for range attempts {
		err := d.difference(ctx, dst, i, step)
		if errors.Is(err, nuts.ErrReject) {
			longest = step / slack
			if step, measured = longest, false; step < smallest {
				break
			}
			continue
		}
		if err != nil {
			return err
		}
		measured = true
		ideal := min(max(relativeStep/math.Sqrt(math.Abs(dst[i])), smallest), longest, step*slack*slack)
		if step <= ideal*slack && ideal <= step*slack {
			return nil
		}
		step = ideal
	}
	if !measured {
		return &CurvatureError{i, "the density cannot be evaluated on both sides of the point along this parameter"}
	}
	return &CurvatureError{i, "the density has no definite curvature along this parameter: it is flat or not smooth"}
}

func (d *differencer) difference(ctx context.Context, dst []float64, i int, step float64) error {
	centre := d.above.x[i]
	defer func() { d.above.x[i], d.below.x[i] = centre, centre }()
	d.above.x[i], d.below.x[i] = centre+step, centre-step
	if err := d.evaluate(ctx, &d.above); err != nil {
		return err
	}
	if err := d.evaluate(ctx, &d.below); err != nil {
		return err
	}
	floats.SubTo(dst, d.below.gradient, d.above.gradient)
	floats.Scale(1/(d.above.x[i]-d.below.x[i]), dst)
	return nil
}
