package laplace

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/vec"
)

// step is a Newton step, which solves (I + WK) a = r, with theta = Ka.
type step struct {
	r, a, theta []float64
	// sensitivity bounds |Σᵢᵢ l‴ᵢ|: the relative change in curvature, and twice the change
	// in the log marginal, for a unit move of θᵢ.
	sensitivity []float64
}

// stepSize measures a step in two ways, neither of which depends on the units of θ.
// Either alone can be small far from the mode.
type stepSize struct {
	// gain is the squared length in posterior sds: twice the gain in Ψ.
	gain float64
	// curvature is the largest relative change in a curvature.
	curvature float64
}

func (d *step) curvatureChange(move []float64) float64 {
	largest := 0.0
	for i, v := range move {
		if change := math.Abs(v) * d.sensitivity[i]; change > largest {
			largest = change
		}
	}
	return largest
}

// krylov holds the directions of the conjugate-gradient method, and the policy that
// weighs its n² iterations against an n³ factor.
type krylov struct {
	directions []direction
	n          int
	// budget is how many iterations one solve may take before a new factor is cheaper.
	budget int
	// cheapFactor says that a factor costs only a few iterations. An old one is then
	// reused only after a step that changed the curvature by less than reuseBelow.
	cheapFactor bool
	reuseBelow  float64
}

// direction is a move in a and θ, with image = (I + WK) a and bend = θᵀimage.
type direction struct {
	a, theta, image []float64
	bend            float64
}

func newKrylov(n int, structured bool) krylov {
	if structured {
		return krylov{n: n, budget: 30, cheapFactor: true}
	}
	return krylov{n: n, budget: min(max(n/25, 12), 40), cheapFactor: n < 300, reuseBelow: 0.2}
}

func (k *krylov) direction(index int) *direction {
	if index == len(k.directions) {
		k.directions = append(k.directions, direction{
			a: make([]float64, k.n), theta: make([]float64, k.n), image: make([]float64, k.n),
		})
	}
	return &k.directions[index]
}

// extendStep adds to the step the solution for its residual r. It returns the size of
// the step, an estimate of the error left in it, and whether that is as small as
// Newton's method can use.
//
// An exact factor gives the solution at once. Any other preconditions conjugate
// gradients on (K⁻¹ + W) θ = r. A factor of an older K is not symmetric against the
// new one, so each direction is made conjugate to all before it.
func (s *Solver) extendStep() (size stepSize, left float64, solved bool) {
	d, w := &s.step, s.at.w
	for i, k := range s.kDiag {
		curvature := w[i]
		if curvature < 0 {
			curvature = 0
		}
		d.sensitivity[i] = math.Abs(s.at.third[i]) * k / (1 + k*curvature)
	}
	current, enough := s.current(), s.settings.Tolerance/4
	for count := range s.krylov.budget {
		p := s.krylov.direction(count)
		s.system.solve(p.a, p.theta, d.r)
		if count == 0 && current {
			// Far from the mode, a step with negative curvatures left out is the safer one.
			gain := vec.Dot(d.r, p.theta)
			if s.exact || !(gain < 1) {
				return d.add(1, p, gain), 0, s.exact
			}
		}
		s.work.Iterations++
		for _, earlier := range s.krylov.directions[:count] {
			overlap := vec.Dot(p.theta, earlier.image) / earlier.bend
			vec.Axpy(-overlap, earlier.a, p.a)
			vec.Axpy(-overlap, earlier.theta, p.theta)
		}
		vec.Mul(p.image, w, p.theta)
		vec.Axpy(1, p.a, p.image)
		p.bend = vec.Dot(p.theta, p.image)
		slope := vec.Dot(d.r, p.theta)
		if !(p.bend > 0) {
			// Either the residual has vanished, or Ψ is not concave along p.
			if count == 0 {
				size = d.add(1, p, slope)
			}
			return size, 0, math.Abs(slope) <= enough
		}
		length := slope / p.bend
		vec.Axpy(-length, p.image, d.r)
		last := stepSize{gain: length * slope, curvature: math.Abs(length) * d.curvatureChange(p.theta)}
		size = d.add(length, p, size.gain+last.gain)

		// Solving better than the quadratic model fits is wasted.
		share := min(0.1, size.curvature/2)
		left = max(last.gain, last.curvature)
		if last.curvature <= max(share*size.curvature, enough) && last.gain <= max(share*share*size.gain, enough) {
			return size, left, true
		}
	}
	return size, left, false
}

// add moves the step along p, and returns its new size, given the total gain.
func (d *step) add(length float64, p *direction, gain float64) stepSize {
	vec.Axpy(length, p.a, d.a)
	vec.Axpy(length, p.theta, d.theta)
	return stepSize{gain: math.Abs(gain), curvature: d.curvatureChange(d.theta)}
}
