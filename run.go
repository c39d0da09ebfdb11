package lgm

import (
	"io"
	"os"
	"slices"
	"sync"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/sampling"
	"github.com/lgm-gpu/lgm/internal/syntax"
	"github.com/lgm-gpu/lgm/model"
)

// Run is a run directory, finished or not: the draws, with the model, data and settings
// that made them.
type Run struct {
	dir         *rundir.Run
	temporary   bool
	covariances map[string]model.Covariance

	mutex     sync.Mutex
	posterior *Posterior
}

// OpenRun opens a run directory. If its model calls covariances written in Go, give
// them by name; otherwise covariances may be nil.
func OpenRun(dir string, covariances map[string]model.Covariance) (*Run, error) {
	run, err := rundir.Open(dir)
	if err != nil {
		return nil, badInput(err)
	}
	return &Run{dir: run, covariances: covariances}, nil
}

// Dir returns the path of the run's directory.
func (r *Run) Dir() string { return r.dir.Dir }

// Close removes the directory if it is a temporary one, and otherwise does nothing.
func (r *Run) Close() error {
	if !r.temporary {
		return nil
	}
	return os.RemoveAll(r.dir.Dir)
}

// Posterior returns the run's model, bound to its copy of the data.
func (r *Run) Posterior() (*Posterior, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.posterior != nil {
		return r.posterior, nil
	}
	manifest, d := &r.dir.Manifest, &Data{}
	if err := r.dir.ReadData(func(reader io.Reader) (err error) {
		d.set, err = data.Decode(reader)
		return err
	}); err != nil {
		return nil, badInput(err)
	}
	m, err := model.Parse(manifest.ModelName, manifest.ModelText)
	if err != nil {
		return nil, badInput(err)
	}
	for name, c := range r.covariances {
		m = m.WithCovariance(name, c)
	}
	var bindings []Binding
	for _, b := range manifest.Bindings {
		bindings = append(bindings, Binding(b))
	}
	p, err := Bind(m, d, bindings...)
	if err != nil {
		return nil, err
	}
	columns := sampling.Variables(p.bound.Problem, manifest.Method, manifest.Settings.LogLik)
	if !slices.EqualFunc(columns, manifest.Variables, func(a, b rundir.Variable) bool { return a.Name == b.Name && a.Size == b.Size }) {
		return nil, badInputf("%s is damaged: its model and data do not give the columns that run.json lists", r.dir.Dir)
	}
	r.posterior = p
	return p, nil
}

// Draws returns the draws of one column, chain by chain. It is named as in the files:
// "alpha", "theta.1", "lp__".
func (r *Run) Draws(column string) ([][]float64, error) {
	names := r.dir.Manifest.ColumnNames()
	position := slices.Index(names, column)
	if position < 0 {
		return nil, badInputf("the run has no column %q%s", column, syntax.Suggest(column, names))
	}
	draws := make([][]float64, r.dir.Manifest.Settings.Chains)
	for k := range draws {
		if _, err := r.dir.Scan(k+1, []int{position}, func(values []float64) error {
			draws[k] = append(draws[k], values[0])
			return nil
		}); err != nil {
			return nil, classified(err)
		}
	}
	return draws, nil
}
