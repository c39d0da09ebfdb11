// Package model describes latent Gaussian models, in the text of the model language or
// by typed calls to a Builder. Package lgm binds a model to data and fits it.
package model

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Model is a model whose syntax is correct. Names and shapes are checked when it is
// bound to data. It never changes, so goroutines may share it.
type Model struct {
	name, text  string
	covariances map[string]Covariance
}

// Parse reads the text of a model. name is what errors call it.
func Parse(name, text string) (*Model, error) {
	if _, err := syntax.Parse(name, text); err != nil {
		return nil, err
	}
	return &Model{name: name, text: text}, nil
}

// Load reads a model file.
func Load(path string) (*Model, error) {
	file, err := os.Open(filepath.Clean(path))
	if err != nil {
		return nil, fmt.Errorf("reading the model: %w", err)
	}
	defer func() { _ = file.Close() }()
	var text strings.Builder
	if _, err := io.Copy(&text, io.LimitReader(file, syntax.MaxBytes+1)); err != nil {
		return nil, fmt.Errorf("reading the model: %w", err)
	}
	return Parse(path, text.String())
}

// Name returns the name that the model was given, or the path of its file.
func (m *Model) Name() string { return m.name }

// String returns the model in the model language.
func (m *Model) String() string { return m.text }

// Covariance is a covariance computed by Go code on the host, with its adjoint. Each
// argument of the model's call arrives as a slice: a matrix is row-major. The functions
// are called from several goroutines at once, and must not keep their arguments.
type Covariance struct {
	// Value returns the symmetric, positive semi-definite n×n matrix K.
	Value func(args [][]float64) (mat.Matrix, error)
	// Adjoint sets gradients[k][i] to the sum, over all elements, of cotangent times the
	// derivative of K in args[k][i]. gradients is shaped like args, and starts at 0.
	Adjoint func(gradients, args [][]float64, cotangent mat.Symmetric) error
}

// WithCovariance returns a copy of the model in which the function name calls c.
func (m *Model) WithCovariance(name string, c Covariance) *Model {
	extended := &Model{name: m.name, text: m.text, covariances: map[string]Covariance{}}
	maps.Copy(extended.covariances, m.covariances)
	extended.covariances[name] = c
	return extended
}

// Covariances returns the covariances written in Go that the model may call, by name.
func (m *Model) Covariances() map[string]Covariance { return maps.Clone(m.covariances) }
