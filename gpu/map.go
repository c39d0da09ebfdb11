package gpu

import (
	"github.com/lgm-gpu/lgm/gpu/internal/cl"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
)

// fused is a formula as one kernel, which is built when it first runs.
type fused struct {
	*translation
	program   *formula.Program
	domain    backend.Domain
	kernel    *cl.Kernel
	arguments []argument
}

func (f *fused) Program() *formula.Program { return f.program }

func (e *engine) Compile(p *formula.Program, domain backend.Domain) backend.Kernel {
	t, err := translate(p)
	if err != nil {
		e.ok(e.device.fault(err.Error(), "report this as a bug"))
	}
	return &fused{translation: t, program: p, domain: domain}
}

func (e *engine) Map(k backend.Kernel, args *backend.Args) {
	f := k.(*fused)
	if e.err != nil || !e.require(f.accepts(args), "Map") {
		return
	}
	sums := args.Sums[:len(f.program.Sums)]
	clear(sums)
	if args.Height == 0 || args.Width == 0 {
		return
	}
	span := e.mapSpan(args.Width)
	j := job{blocks(args.Height, e.panel()) * blocks(args.Width, span), f.work * e.panel() * min(span, args.Width)}
	rows := e.pad(len(f.scalars))
	cols := rows + len(f.rows)*e.pad(args.Height)
	partials := cols + len(f.cols)*e.pad(args.Width)
	if !e.reserve(partials, partials+j.tasks*len(sums)) {
		return
	}
	e.sendInputs(f, args)
	f.arguments = append(f.arguments[:0], whole(args.Height), whole(args.Width), whole(e.pad(args.Width)), whole(span),
		truth(f.domain == backend.Triangle), values(e.vectors), whole(rows), whole(cols), whole(partials))
	for _, slot := range f.cells {
		f.arguments = append(f.arguments, values(args.Cells[slot].(*matrix).buffer))
	}
	for _, store := range args.Stores[:len(f.program.Stores)] {
		f.arguments = append(f.arguments, values(store.(*matrix).buffer))
	}
	e.launch(e.mapKernel(f), j, f.arguments)
	if len(sums) == 0 {
		e.flush()
		return
	}
	for i, partial := range e.read(e.vectors, partials, j.tasks*len(sums)) {
		sums[i%len(sums)] += partial
	}
}

// mapSpan returns the columns of a task. The GPU shape wants many tasks, but only a
// few for each panel, because the host adds up their sums.
func (e *engine) mapSpan(width int) int {
	const few = 8
	if e.forGPU() {
		return max(few*e.side, e.pad(blocks(width, few)))
	}
	return 1 << 14
}

func (e *engine) mapKernel(f *fused) *cl.Kernel {
	if f.kernel == nil && e.err == nil {
		if e.maps[f.source] == nil {
			e.maps[f.source] = e.build(f.source, "map")
		}
		f.kernel = e.maps[f.source]
	}
	return f.kernel
}

func (e *engine) sendInputs(f *fused, args *backend.Args) {
	if len(f.scalars) > 0 {
		scalars := e.claim(len(f.scalars))
		for i, slot := range f.scalars {
			scalars[i] = args.Scalars[slot]
		}
	}
	for _, slot := range f.rows {
		e.pack(args.Rows[slot][:args.Height])
	}
	for _, slot := range f.cols {
		e.pack(args.Cols[slot][:args.Width])
	}
	e.send()
}

// accepts says whether every matrix that f touches has the right size.
func (f *fused) accepts(args *backend.Args) bool {
	for _, slot := range f.cells {
		if !args.Cells[slot].(*matrix).is(args.Height, args.Width) {
			return false
		}
	}
	for _, store := range args.Stores[:len(f.program.Stores)] {
		if !store.(*matrix).is(args.Height, args.Width) {
			return false
		}
	}
	return true
}
