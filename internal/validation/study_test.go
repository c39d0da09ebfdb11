//go:build study

package validation

import (
	"testing"

	"github.com/lgm-gpu/lgm"
)

// study selects the long runs, with default settings.
const study = true

func TestHorseshoe(t *testing.T) {
	run, summary := sample(t, bindShared(t, "horseshoe.lgm", "prostate.json.gz"), "cpu", lgm.SampleOptions{})
	if top := leaders(t, run, summary); top[0] != 2586 || top[1] != 1816 {
		t.Errorf("the leading genes are %v", top)
	}
	checkLogTau(t, run, -6.09, 1.17, 3000)
	t.Logf("%d of %d draws diverged", summary.Divergences, summary.Draws)
	if summary.Divergences*1000 > summary.Draws {
		t.Error("more than 0.1% of the draws diverged")
	}
}
