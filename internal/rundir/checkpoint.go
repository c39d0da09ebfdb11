package rundir

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math"
	"os"
)

// Facts holds what is known of a chain besides its draws.
type Facts struct {
	Iteration              int     `json:"iteration"`
	Divergences            int     `json:"divergences,omitempty"` // after warm-up, kept or thinned out
	Gradients              int64   `json:"gradients"`
	Factorizations         int64   `json:"factorizations"`
	NewtonFailuresWarmup   int64   `json:"newton_failures_warmup"`
	NewtonFailuresSampling int64   `json:"newton_failures_sampling"`
	NewtonFailureReason    string  `json:"newton_failure_reason,omitempty"`
	WarmupSeconds          float64 `json:"warmup_seconds"`
	SamplingSeconds        float64 `json:"sampling_seconds"`
	Device                 string  `json:"device"`
	Jitter                 float64 `json:"jitter"`
	ADVIConverged          bool    `json:"advi_converged,omitempty"`
	ADVIIterations         int     `json:"advi_iterations,omitempty"`
	ADVIProblem            string  `json:"advi_problem,omitempty"` // why it did not converge
	ELBO                   Number  `json:"elbo,omitempty"`
	Done                   bool    `json:"done"`
}

// Number is a float64 that JSON holds as null when it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler. It reads null as NaN.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// Checkpoint is a point from which a chain can go on.
type Checkpoint struct {
	State []byte `json:"state"`
	Facts Facts  `json:"facts"` // as they were at that point
	Rows  int    `json:"rows"`
}

// body identifies what a CSV file holds after its header. The header is left
// out because extending a run rewrites it.
type body struct {
	Bytes int64  `json:"csv_bytes"`
	CRC   uint32 `json:"csv_crc32"`
}

// Write counts and sums the bytes that join the body.
func (b *body) Write(text []byte) (int, error) {
	b.Bytes += int64(len(text))
	b.CRC = crc32.Update(b.CRC, crc32.IEEETable, text)
	return len(text), nil
}

// record is the content of a checkpoint file.
type record struct {
	Latest Facts       `json:"latest"`
	Resume *Checkpoint `json:"resume"`
	Body   body        `json:"body"` // at Resume
}

type envelope struct {
	Version int             `json:"format_version"`
	Chain   int             `json:"chain"`
	CRC     uint32          `json:"crc32"`
	Record  json.RawMessage `json:"record"`
}

func (r *Run) writeRecord(chain int, saved record) error {
	inner, err := json.Marshal(saved)
	if err != nil {
		return err
	}
	text, err := json.Marshal(envelope{FormatVersion, chain, crc32.ChecksumIEEE(inner), inner})
	if err != nil {
		return err
	}
	return replace(r.disk, r.path(chainName(chain, checkpointSuffix)), content(append(text, '\n')))
}

// readRecord returns nil if the chain has saved nothing.
func (r *Run) readRecord(chain int) (*record, error) {
	path := r.path(chainName(chain, checkpointSuffix))
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var outer envelope
	var saved record
	err = json.Unmarshal(text, &outer)
	switch {
	case outer.Version > FormatVersion:
		return nil, fmt.Errorf("%s %w", path, checkVersion(outer.Version))
	case err != nil:
	case outer.Chain != chain:
		err = fmt.Errorf("it belongs to chain %d", outer.Chain)
	case outer.CRC != crc32.ChecksumIEEE(outer.Record):
		err = errors.New("its checksum is wrong")
	default:
		err = json.Unmarshal(outer.Record, &saved)
	}
	if err != nil {
		return nil, fmt.Errorf("%s %w (%w): %s", path, ErrCorrupt, err, restartAdvice(chain))
	}
	return &saved, nil
}

func restartAdvice(chain int) string {
	return fmt.Sprintf("restore it, or delete %s and resume to run chain %d from its start", chainName(chain, checkpointSuffix), chain)
}
