package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAnswerCommands(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"m.lgm":    "param s > 0 ~ normal(0, 1)\nlatent f ~ gp(4 + gram([x, z], s))\ny ~ poisson_log(f)\n",
		"d.csv":    "x,z,y\n0,1,1\n1,0,3\n2,1,8\n1,1,NA\n",
		"new.csv":  "z,x\n0,0.5\n",
		"bad.csv":  "x\n0.5\n",
		"at.json":  `{"s": 1}`,
		"kept.csv": "mine",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args        string
		code, lines int
		says        string
	}{
		{"sample --model m.lgm --data d.csv --output out --chains 1 --warmup 30 --draws 30 --seed 1", exitDone, -1, ""},
		{"predict out", exitDone, 5, "observation_q95"},
		{"predict out --data new.csv --at at.json --level 0.95", exitDone, 2, "latent_q2.5,latent_q50,latent_q97.5"},
		{"predict out --joint 50", exitDone, 201, "\n50,y,4,"},
		{"predict out --data bad.csv", exitBadInput, 0, `no column "z"`},
		{"predict out --at at.json --weighted", exitBadInput, 0, "fixed point"},
		{"predict out --output kept.csv", exitBadInput, 0, "--force"},
		{"predict out --output kept.csv --force --data bad.csv", exitBadInput, 0, "no column"},
		{"predict out --force --output " + filepath.Join("out", "chain-1.csv"), exitBadInput, 0, "inside a run directory"},
		{"predict out --output made.csv", exitDone, 0, ""},
		{"predict out --output made.csv", exitBadInput, 0, "exists"},
		{"predict out --output made.csv --force", exitDone, 0, ""},
		{"effects out --top 1", exitDone, 5, "1 weaker"},
		{"effects out --csv", exitDone, 4, "\nx,main,"},
		{"effects out --json", exitDone, -1, `"name": "(intercept)"`},
		{"loo out out", exitDone, 3, "se_diff"},
		{"loo out --pointwise", exitDone, 4, "\nout,y,3,"},
		{"loo out absent", exitBadInput, 0, "absent"},
	} {
		var stdout, stderr strings.Builder
		code := run(t.Context(), strings.Fields(c.args+" --device cpu"), nil, &stdout, &stderr)
		if all := stdout.String() + stderr.String(); code != c.code || !strings.Contains(all, c.says) ||
			c.lines >= 0 && strings.Count(stdout.String(), "\n") != c.lines {
			t.Errorf("%s: want code %d, %d lines and %q; got %d and\n%s", c.args, c.code, c.lines, c.says, code, all)
		}
	}
	if text, err := os.ReadFile("kept.csv"); err != nil || string(text) != "mine" {
		t.Errorf("the user's file now holds %q (%v)", text, err)
	}
}
