package gpu

import "github.com/lgm-gpu/lgm/internal/backend"

// The forms of the kernel sweep and the passes of a solve, as in kernels/prelude.cl.
const (
	across, down, lowerOnly = 1, 2, 4
	forward, backward       = 1, 2
)

// placedStep is a step of Apply with the offsets of its vectors.
type placedStep struct {
	matrix               *matrix
	form                 int // of sweep, or 0 for a solve
	inputs, outputs      int // lengths
	scale, input, output int
	// parts is the number of partial results that a sweep leaves.
	parts int
}

func (e *engine) describeStep(step backend.Step) placedStep {
	m := step.Matrix.(*matrix)
	s := placedStep{matrix: m, inputs: m.cols, outputs: m.rows, scale: none, parts: 1}
	s.form = [...]int{
		backend.Symmetric: across | down | lowerOnly, backend.Solve: 0,
		backend.Lower: across | lowerOnly, backend.LowerTranspose: down | lowerOnly,
		backend.General: across, backend.GeneralTranspose: down,
	}[step.Form]
	if s.form&down != 0 {
		s.inputs, s.outputs = m.rows, m.cols
		// The parts depend on the size alone, so that rounding ignores the thread count.
		for !e.forGPU() && s.parts < 16 && 8*e.panel()*s.parts <= m.rows {
			s.parts *= 2
		}
	}
	return s
}

// place fills e.plan. The workspace holds the scales and x, which are the inputs,
// then each step's vectors, then the partial results.
func (e *engine) place(length int, steps []backend.Step) (inputs, partials, total int) {
	e.plan = e.plan[:0]
	for k, step := range steps {
		s := e.describeStep(step)
		fits := s.matrix.buffer != nil && s.inputs == length && (step.Scale == nil || len(step.Scale) == length)
		e.require(fits && (s.matrix.square() || step.Form != backend.Symmetric && step.Form != backend.Solve), "Apply")
		if k > 0 && step.Scale != nil {
			s.scale, inputs = inputs, inputs+e.pad(length)
		}
		e.plan, length = append(e.plan, s), s.outputs
	}
	end, room := inputs, 0
	for k := range e.plan {
		s := &e.plan[k]
		// A solve works in place, so it must not be given the last step's result itself.
		if k == 0 || s.scale != none || s.form == 0 {
			s.input, end = end, end+e.pad(s.inputs)
		} else {
			s.input = e.plan[k-1].output
		}
		if s.output = s.input; s.form != 0 {
			s.output, end = end, end+e.pad(s.outputs)
		}
		room = max(room, s.parts*e.pad(s.outputs))
	}
	return inputs + e.pad(e.plan[0].inputs), end, end + room
}

func (e *engine) Apply(x []float64, steps []backend.Step) {
	if len(steps) == 0 {
		return
	}
	inputs, partials, total := e.place(len(x), steps)
	if !e.reserve(inputs, total) || inputs == 0 {
		return
	}
	for _, step := range steps[1:] {
		e.pack(step.Scale)
	}
	first := e.claim(len(x))
	copy(first, x)
	for i, scale := range steps[0].Scale {
		first[i] *= scale
	}
	e.send()
	for k := range e.plan {
		e.runStep(k, partials)
	}
	e.collect(steps)
}

// runStep queues the k-th step, and makes its result ready for the next.
func (e *engine) runStep(k, partials int) {
	s := e.plan[k]
	m := s.matrix
	result := sum{dst: e.vectors, to: s.output, from: s.output, parts: s.parts, length: e.pad(s.outputs), next: none}
	if s.parts > 1 {
		result.from = partials
	}
	if s.form == 0 {
		e.solve(m, s.input)
	} else {
		j := e.byPanel(s.outputs, s.inputs)
		if s.form&down != 0 && !e.forGPU() {
			j = job{s.parts, elementWork * m.rows * m.cols / s.parts}
		}
		e.runOn(sweepKernel, j, m, whole(m.cols), values(e.vectors), whole(s.input), whole(result.from), whole(s.form))
	}
	if k+1 < len(e.plan) && e.plan[k+1].input != s.output {
		result.next, result.scale = e.plan[k+1].input, e.plan[k+1].scale
	}
	if result.parts > 1 || result.next != none {
		e.combine(result)
	}
}

// collect fetches every result that is wanted, in one transfer.
func (e *engine) collect(steps []backend.Step) {
	from, to := none, none
	for k, s := range e.plan {
		if steps[k].Out == nil {
			continue
		}
		if to = s.output + s.outputs; from == none {
			from = s.output
		}
	}
	results := e.read(e.vectors, from, to-from)
	for k, s := range e.plan {
		if steps[k].Out != nil {
			copy(steps[k].Out, results[s.output-from:][:s.outputs])
		}
	}
}

// solve replaces the vector at offset x by (LLᵀ)⁻¹x. One work-group solves with a
// diagonal block, and the whole device then takes that out of the other equations.
func (e *engine) solve(l *matrix, x int) {
	n, span := l.rows, e.solveSpan
	if !e.forGPU() && n <= 2*span {
		// One thread is done sooner than others could be woken to help.
		span *= 2
	}
	pass := func(name kernelName, j job, lo, passes int) {
		e.runOn(name, j, l, values(e.vectors), whole(x), whole(lo), whole(min(n, lo+span)), whole(passes))
	}
	last := (n - 1) / span * span
	for lo := 0; lo < last; lo += span {
		pass(substituteKernel, job{tasks: 1}, lo, forward)
		pass(eliminateKernel, e.byPanel(n-lo-span, span), lo, forward)
	}
	pass(substituteKernel, job{tasks: 1}, last, forward|backward)
	for lo := last; lo > 0; lo -= span {
		pass(eliminateKernel, e.byPanel(lo, min(span, n-lo)), lo, backward)
		pass(substituteKernel, job{tasks: 1}, lo-span, backward)
	}
}
