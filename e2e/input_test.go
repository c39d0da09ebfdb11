package e2e

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/faultycl"
)

func TestBadDataIsRefused(t *testing.T) {
	u := newUser(t)
	for table, phrases := range map[string][]string{
		"x1,x2,y\n0,0,1\n1,0,2\n":           {`"ye"`, "column"},
		"x1,x2,ye,y\n0,0,3,1\n1,0,3,-1\n":   {"bad.csv:3:4", "is -1", "0 or more"},
		"x1,x2,ye,y\n0,0,3,1\n1,0,3,1.5\n":  {"bad.csv:3:4", "is 1.5", "whole number"},
		"x1,x2,ye,y\n0,0,3,1\n1,0,0,1\n":    {"bad.csv:3:3", "ye is 0"},
		"x1,x2,ye,y\n0,0,3,1\n1,0,-2,1\n":   {"bad.csv:3:3", "ye is -2"},
		"x1,x2,ye,y\n0,0,3,1\nNA,0,3,1\n":   {"bad.csv:3:1", "x1 has no value"},
		"x1,x2,ye,y\n0,0,3,1\n1,0,many,1\n": {"bad.csv:3:3", "many"},
		"":                                  {"bad.csv", "empty"},
	} {
		u.write("bad.csv", table)
		for _, model := range []string{"map.lgm", "disease-map"} {
			u.refused("sample --output out --data bad.csv --model "+model, 2, phrases...)
		}
	}
}

func TestBadUsageIsRefused(t *testing.T) {
	u := newUser(t)
	u.write("broken.lgm", strings.Replace(u.read("map.lgm"), "normal(0, 1)", "normal(0,, 1)", 1))
	u.write("negative.json", `{"alpha": -1}`)
	u.write("misspelt.json", `{"alpa": 1}`)
	u.write("papers/notes.txt", "mine")
	u.run(small + "--output old").exits(0)
	for flags, phrases := range map[string][]string{
		"--data absent.csv":                  {"absent.csv"},
		"--model absent.lgm":                 {"absent.lgm"},
		"--model disease_map":                {"disease-map"},
		"--model broken.lgm":                 {"broken.lgm:1:28", "normal(0,, 1)"},
		"--device cuda":                      {`unknown device "cuda"`},
		"--kernel-shape round":               {"round", "gpu or cpu"},
		"--output old":                       {"old already holds a run", "--force"},
		"--output papers":                    {"papers is not empty", "notes.txt"},
		"--output counts.csv":                {"counts.csv is not a directory"},
		"--output . --force":                 {"counts.csv", "not written by a run"},
		"--init absent.json":                 {"absent.json"},
		"--init negative.json":               {"alpha is -1"},
		"--init misspelt.json":               {`"alpa"`, `did you mean "alpha"`},
		"--set ye":                           {"NAME=EXPR"},
		"--draws 0":                          {"--draws", "1 or more"},
		"--warmup -1":                        {"--warmup", "0 or more"},
		"--seed -1":                          {"--seed"},
		"--adapt-delta 1":                    {"--adapt-delta", "between 0 and 1"},
		"--method gibbs":                     {`"gibbs"`, "laplace, full, advi"},
		"--advi-family fullrank":             {"the method is laplace"},
		"--chain-id 3":                       {"chain id is 3", "to 2"},
		"--chain-id 1 --force":               {"cannot force"},
		"--chain-id 1 --output old --seed 2": {"different run", "seed is 1 there and 2 here"},
		"--chians 2":                         {`did you mean "chains"`},
	} {
		u.refused(small+"--output out "+flags, 2, phrases...)
	}
	for line, phrase := range map[string]string{
		"":                            "no command",
		"smaple":                      `did you mean "sample"`,
		small:                         "--output is needed",
		"sample --output out":         "--model and --data",
		"summary":                     "lacks an argument",
		"summary absent":              "absent holds no run",
		"summary old --variable beta": "beta",
		"resume papers":               "no run.json",
		"resume old --draws 10":       "can only grow",
		"resume old --chain-id 3":     "chain id is 3",
		"resume old --device cuda":    `unknown device "cuda"`,
	} {
		u.refused(line, 2, phrase)
	}
}

func TestTooLargeAProblemIsRefusedWithTheAmount(t *testing.T) {
	onDevices(t, func(u user, device string) {
		var table strings.Builder
		table.WriteString("x1,x2,ye,y\n")
		for i := range 200_000 {
			fmt.Fprintf(&table, "%d,%d,3,%d\n", i%400, i/400, i%7)
		}
		u.write("large.csv", table.String())
		line := "sample --model disease-map --data large.csv --output out --chains 1 --device " + device
		// Three matrices of 8n² bytes, and some vectors.
		u.refused(line, 2, "not enough memory", "n = 200000", "needs 960.")
	})
}

func TestWithoutAnOpenCLLibrary(t *testing.T) {
	u := newUser(t)
	u = u.with(faultycl.Variable, u.path("absent.so"))
	u.run("devices").exits(0, "cpu", "cannot be loaded")
	u.refused(small+"--output out --device opencl", 2, "cannot be loaded", "--device cpu")

	// The problem is large enough for the automatic choice to look for a device.
	table := "x1,x2,ye,y\n"
	for i := range 400 {
		table += fmt.Sprintf("%d,%d,3,%d\n", i%20, i/20, i%7)
	}
	u.write("large.csv", table)
	u.run("sample --model map.lgm --data large.csv --output out --chains 1 --warmup 0 --draws 1 --max-depth 1").exits(0, "device: cpu, because")
}

func TestHelpShowsAValidExampleOfEveryCommand(t *testing.T) {
	u := newUser(t)
	overview := u.run("--help").exits(0).stdout
	commands := regexp.MustCompile(`(?m)^  (\w+) +\w.*\n +\$ (.*)`).FindAllStringSubmatch(overview, -1)
	if listed := regexp.MustCompile(`(?m)^  \w`).FindAllString(overview, -1); len(commands) != len(listed) || len(commands) < 8 {
		t.Fatalf("%d of %d commands have an example:\n%s", len(commands), len(listed), overview)
	}
	for _, command := range commands {
		name, example := command[1], command[2]
		help := u.run(name+" --help").exits(0, "Example: "+example).stdout
		_, flags, _ := strings.Cut(help, "Flags:")
		if !strings.HasPrefix(example, "lgm-gpu "+name) {
			t.Errorf("the example of %s is %q", name, example)
		}
		for _, flag := range regexp.MustCompile(`--[\w-]+`).FindAllString(example, -1) {
			if !strings.Contains(flags, "  "+flag+" ") {
				t.Errorf("the example of %s uses %s, which it does not have", name, flag)
			}
		}
	}
}
