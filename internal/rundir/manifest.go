// Package rundir writes and reads the directory of one run:
//
//	run.json            the Manifest
//	data.json.gz        a copy of the data
//	chain-K.csv         the draws of chain K (from 1), as CmdStan CSV
//	chain-K.checkpoint  where to resume chain K, and its Facts
//	run.lock            held while the manifest or the set of writers changes
//	chain-K.lock        held by the one process that writes chain K
//
// The CSV files only grow between checkpoints, and every other file is replaced
// atomically, so a crash at any point leaves a run that can be resumed. Readers
// take no lock and write nothing.
package rundir

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// FormatVersion is the newest format that this package reads, and the one it
// writes. Keys may be added within a version; none may change its meaning.
const FormatVersion = 1

// Method is the way in which the draws were made.
type Method string

// The methods.
const (
	Laplace Method = "laplace"
	Full    Method = "full"
	ADVI    Method = "advi"
)

// Metric is the form of the sampler's mass matrix.
type Metric string

// The metrics.
const (
	Diagonal Metric = "diag"
	Dense    Metric = "dense"
)

// Manifest is the content of run.json.
type Manifest struct {
	// FormatVersion, GoVersion and DataSHA256 are filled in by Create and Join.
	FormatVersion  int        `json:"format_version"`
	ProgramVersion string     `json:"program_version"`
	GoVersion      string     `json:"go_version"`
	ModelName      string     `json:"model_name"`
	ModelText      string     `json:"model_text"`
	Bindings       []Binding  `json:"set,omitempty"`
	DataSHA256     string     `json:"data_sha256"` // of the uncompressed data
	Method         Method     `json:"method"`
	Settings       Settings   `json:"settings"`
	Devices        []string   `json:"devices,omitempty"`
	KernelShape    string     `json:"kernel_shape,omitempty"`
	Variables      []Variable `json:"variables"`
}

// Binding is one --set NAME=EXPR.
type Binding struct {
	Name       string `json:"name"`
	Expression string `json:"expression"`
}

// Settings holds every choice that changes the draws or their columns.
type Settings struct {
	Chains          int                  `json:"chains"`
	Warmup          int                  `json:"warmup"`
	Draws           int                  `json:"draws"` // iterations a chain, before thinning
	Thin            int                  `json:"thin"`
	Seed            uint64               `json:"seed"`
	AdaptDelta      float64              `json:"adapt_delta"`
	MaxDepth        int                  `json:"max_depth"`
	Metric          Metric               `json:"metric"` // may be empty for ADVI
	Adaptation      string               `json:"adaptation"`
	NewtonTolerance float64              `json:"newton_tolerance"`
	NewtonSteps     int                  `json:"newton_steps"`
	LogLik          bool                 `json:"log_lik"`
	Init            map[string][]float64 `json:"init,omitempty"`
	ADVIFamily      string               `json:"advi_family,omitempty"`
	ADVIIterations  int                  `json:"advi_iterations,omitempty"`
	Jitter          float64              `json:"jitter"`
}

// Rows returns the number of rows in a finished chain: ceil(draws / thin).
func (s Settings) Rows() int {
	return (s.Draws-1)/s.Thin + 1
}

func (m *Manifest) validate() error {
	s := m.Settings
	switch {
	case !slices.Contains([]Method{Laplace, Full, ADVI}, m.Method):
		return fmt.Errorf("unknown method %q", m.Method)
	case s.Chains < 1 || s.Draws < 1 || s.Thin < 1 || s.Warmup < 0:
		return errors.New("chains, draws and thin must be at least 1, and warmup at least 0")
	case s.Chains > maxChains:
		return fmt.Errorf("%d chains are more than the limit of %d", s.Chains, maxChains)
	case s.Metric != Diagonal && s.Metric != Dense && (m.Method != ADVI || s.Metric != ""):
		return fmt.Errorf("unknown metric %q", s.Metric)
	}
	return validateVariables(m.Variables)
}

func decodeManifest(text []byte) (Manifest, error) {
	// The version is read alone, since a newer format may change any other key.
	var head struct {
		Version int `json:"format_version"`
	}
	var m Manifest
	if err := json.Unmarshal(text, &head); err != nil {
		return m, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	if err := checkVersion(head.Version); err != nil {
		return m, err
	}
	err := json.Unmarshal(text, &m)
	if err == nil {
		err = m.validate()
	}
	if err != nil {
		return m, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return m, nil
}

func checkVersion(version int) error {
	switch {
	case version > FormatVersion:
		return fmt.Errorf("%w: it has format %d and this program reads up to %d; upgrade lgm-gpu",
			ErrNewerFormat, version, FormatVersion)
	case version < 1:
		return fmt.Errorf("%w: it has no format_version", ErrCorrupt)
	}
	return nil
}

func (m *Manifest) encode() ([]byte, error) {
	text, err := json.MarshalIndent(m, "", " ")
	return append(text, '\n'), err
}

// normalized returns m as it would be read back from run.json, so that
// comparisons see no difference between, say, a nil and an empty list.
func (m *Manifest) normalized() (Manifest, error) {
	if err := m.validate(); err != nil {
		return Manifest{}, err
	}
	text, err := m.encode()
	if err != nil {
		return Manifest{}, err
	}
	return decodeManifest(text)
}

// differences names all that would make the draws of two normalized manifests
// unfit to pool.
func differences(there, here *Manifest) []string {
	var found []string
	note := func(differs bool, text string) {
		if differs {
			found = append(found, text)
		}
	}
	values := func(name string, a, b any) {
		note(!reflect.DeepEqual(a, b), fmt.Sprintf("%s is %v there and %v here", name, a, b))
	}
	note(there.ModelText != here.ModelText, "the model differs")
	note(there.DataSHA256 != here.DataSHA256, "the data differ")
	values("--set", there.Bindings, here.Bindings)
	values("method", there.Method, here.Method)
	a, b := reflect.ValueOf(there.Settings), reflect.ValueOf(here.Settings)
	for i := range a.NumField() {
		key, _, _ := strings.Cut(a.Type().Field(i).Tag.Get("json"), ",")
		if key != "init" {
			values(key, a.Field(i).Interface(), b.Field(i).Interface())
		}
	}
	note(!reflect.DeepEqual(there.Settings.Init, here.Settings.Init), "the init values differ")
	values("device", there.Devices, here.Devices)
	note(there.KernelShape != here.KernelShape,
		fmt.Sprintf("kernel_shape is %q there and %q here", there.KernelShape, here.KernelShape))
	note(len(found) == 0 && !reflect.DeepEqual(there.Variables, here.Variables), "the columns differ")
	return found
}
