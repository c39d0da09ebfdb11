package safecsv

import "testing"

func TestText(t *testing.T) {
	for _, cell := range []string{"=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1", "\tx", "\rx", "\n=1", "＝1", "-"} {
		if got := Text(cell); got != "'"+cell {
			t.Errorf("Text(%q) = %q, which is not marked as text", cell, got)
		}
	}
	for _, cell := range []string{"", "gene 12", "a=b", "-1", "+2.5", "-1e-3", "Åland"} {
		if got := Text(cell); got != cell {
			t.Errorf("Text(%q) = %q, want it unchanged", cell, got)
		}
	}
}
