package rundir

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// The columns that open every row, and their number.
const (
	ColumnLogDensity = iota
	ColumnAcceptStat
	ColumnStepSize
	ColumnTreeDepth
	ColumnLeapfrogs
	ColumnDivergent
	ColumnEnergy
	SamplerColumns
)

// These limits keep a damaged run.json from exhausting memory.
const (
	maxChains  = 100_000
	maxColumns = 50_000_000
)

// Role says what a variable is.
type Role string

// The roles.
const (
	Parameter Role = "parameter"
	Latent    Role = "latent"
	LogLik    Role = "log_lik"
	LogRatio  Role = "log_ratio"
)

// Variable is a scalar or a vector that takes Size adjacent columns.
type Variable struct {
	Name   string   `json:"name"`
	Role   Role     `json:"role"`
	Size   int      `json:"size"`
	Scalar bool     `json:"scalar"`
	Labels []string `json:"labels,omitempty"` // none, or one an element
	// Ranked marks a vector of scales, one a covariate, to be ranked by the
	// 90% quantile of its logarithm.
	Ranked bool `json:"ranked,omitempty"`
}

// Width returns the number of columns in a row.
func (m *Manifest) Width() int {
	width := SamplerColumns
	for _, v := range m.Variables {
		width += v.Size
	}
	return width
}

// Columns returns the positions in a row of all variables with the given role.
func (m *Manifest) Columns(role Role) []int {
	var columns []int
	first := SamplerColumns
	for _, v := range m.Variables {
		for i := 0; v.Role == role && i < v.Size; i++ {
			columns = append(columns, first+i)
		}
		first += v.Size
	}
	return columns
}

// ColumnNames returns the names in the header of a chain's file.
func (m *Manifest) ColumnNames() []string {
	names := []string{"lp__", "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__"}
	for _, v := range m.Variables {
		if v.Scalar {
			names = append(names, v.Name)
			continue
		}
		for i := range v.Size {
			names = append(names, v.Name+"."+strconv.Itoa(i+1))
		}
	}
	return names
}

func validateVariables(variables []Variable) error {
	seen := map[string]bool{}
	width := 0
	for _, v := range variables {
		switch {
		case v.Name == "" || strings.HasSuffix(v.Name, "__") || strings.ContainsFunc(v.Name, notInName):
			return fmt.Errorf("%q cannot name a column: use letters, digits and _, and do not end in __", v.Name)
		case seen[v.Name]:
			return fmt.Errorf("two columns are named %s: rename the one in the model", v.Name)
		case !slices.Contains([]Role{Parameter, Latent, LogLik, LogRatio}, v.Role):
			return fmt.Errorf("%s has the unknown role %q", v.Name, v.Role)
		case v.Size < 0 || v.Size > maxColumns-width || (v.Scalar || v.Role == LogRatio) && v.Size != 1:
			return fmt.Errorf("%s cannot have size %d", v.Name, v.Size)
		case len(v.Labels) != 0 && len(v.Labels) != v.Size:
			return fmt.Errorf("%s has %d labels for %d elements", v.Name, len(v.Labels), v.Size)
		}
		seen[v.Name] = true
		width += v.Size
	}
	return nil
}

func notInName(r rune) bool {
	return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r)
}
