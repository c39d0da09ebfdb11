package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestExtendingEqualsALongerRun(t *testing.T) {
	onDevices(t, func(u user, device string) {
		for method, flags := range methods() {
			line := small + flags + "--chains 1 --warmup 13 --device " + device
			u.run(line + " --draws 21 --output " + method).exits(0)
			u.run(line + " --draws 11 --output extended --force").exits(0)
			if device == "cpu" {
				// With thinning by 3, the second extension then adds no row.
				u.run("resume extended --draws 20").exits(0)
			}
			u.run("resume extended --draws 21").exits(0)
			u.sameRun("extended", method)
		}
	})
}

func TestResumingAFinishedRunOnlySummarisesIt(t *testing.T) {
	u := newUser(t)
	first := u.run(small + "--output out").exits(0)
	before := u.read("out/chain-1.csv")
	// The run holds all that it needs.
	u.must(os.Remove(u.path("map.lgm")))
	u.must(os.Remove(u.path("counts.csv")))
	if again := u.run("resume out").exits(0); again.stdout != first.stdout || u.read("out/chain-1.csv") != before {
		t.Errorf("the run changed:\n%s", again.output)
	}
}

func TestMovingToAnotherDeviceKeepsTheDraws(t *testing.T) {
	u := newUser(t)
	u.needs("opencl")
	for method, flags := range methods() {
		u.run(small + flags + "--chains 1 --output " + method).exits(0)
		before := u.rows(method, 1)
		u.run("resume --draws 60 --device opencl " + method).exits(0)
		u.sameLines(method, u.rows(method, 1)[:len(before)], before)
		if chain := u.summary(method).Chains[0]; chain.Draws != 20 || !strings.HasPrefix(chain.Facts.Device, "opencl") {
			t.Errorf("%s has %d draws, the last from %s", method, chain.Draws, chain.Facts.Device)
		}
	}
}

func TestAnEditedChainIsNotResumed(t *testing.T) {
	u := newUser(t)
	u.run(small + "--output out --chains 1").exits(0)
	u.write("out/chain-1.csv", strings.Replace(u.read("out/chain-1.csv"), u.rows("out", 1)[3]+"\n", "", 1))
	u.refused("resume out", 2, "chain-1.csv is damaged", "delete chain-1.checkpoint")
	u.must(os.Remove(u.path("out/chain-1.checkpoint")))
	u.run("resume out").exits(0)
	u.run(small + "--output whole --chains 1").exits(0)
	u.sameRun("out", "whole")
}

func TestForceRemovesOnlyWhatARunWrote(t *testing.T) {
	u := newUser(t)
	u.run(small + "--output out --chains 3 --seed 2").exits(0)
	mine := []string{"out/notes.txt", "out/chain-1.png", "out/plots/chain-1.csv"}
	for _, name := range mine {
		u.write(name, "mine")
	}
	u.refused(small+"--output out --force --set ye=0", 2, "not a finite number")
	u.run(small + "--output out --force").exits(0)
	u.run(small + "--output fresh").exits(0)
	u.sameRun("out", "fresh")
	for _, name := range mine {
		if u.read(name) != "mine" {
			t.Errorf("%s was changed", name)
		}
	}
	if u.lines("out", 3) != nil {
		t.Error("the old run's third chain is still there")
	}
}

func TestChainsInSeparateProcessesEqualOneProcess(t *testing.T) {
	onDevices(t, func(u user, device string) {
		line := small + "--chains 4 --warmup 13 --draws 11 --device " + device
		var waits []func() result
		for chain := 1; chain <= 4; chain++ {
			waits = append(waits, u.start(fmt.Sprintf("%s --output shared --chain-id %d", line, chain)))
		}
		for k, wait := range waits {
			wait().exits(0, fmt.Sprintf("Chain %d is finished", k+1))
		}
		u.run(line + " --output single").exits(0)
		u.sameRun("shared", "single")
	})
}

func TestASingleChainAdoptsTheSeedAndLeavesAPartialRun(t *testing.T) {
	u := newUser(t)
	u.run(small + "--output shared --chain-id 2").exits(0)
	u.run("summary shared").exits(0, "This run is partial: it holds 16 of 32 draws (by chain: 0, 16)", "lgm-gpu resume")
	u.run(strings.Replace(small, "--seed 1", "", 1) + "--output shared --chain-id 1").exits(0)
	u.run(small + "--output single").exits(0)
	u.sameRun("shared", "single")
}
