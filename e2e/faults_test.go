package e2e

import (
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/faultycl"
)

// broken returns the user on a machine whose OpenCL has the given faults.
func (u user) broken(faults faultycl.Faults) user {
	u.Helper()
	u.needs("opencl")
	return u.with(faultycl.Variable, faultycl.Library(u, faults))
}

func TestADeviceThatCannotStartChangesNothing(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		faults        faultycl.Faults
		flags         string
		code          int
		cause, remedy string
	}{
		"no driver":    {faultycl.Faults{NoDriver: true}, "", 2, "no OpenCL driver", "pocl-opencl-icd"},
		"no device":    {faultycl.Faults{NoDevice: true}, "", 2, "no device was found", "clinfo"},
		"no fp64":      {faultycl.Faults{NoFP64: true}, "", 2, "double precision", "--device cpu"},
		"failed build": {faultycl.Faults{FailBuild: true}, "", 1, "could not build the kernels", "update the driver"},
		"buffer cap":   {faultycl.Faults{MaxBuffer: 1000}, "", 2, "caps a buffer", "--device cpu"},
		"small memory": {faultycl.Faults{Memory: 2000}, "", 2, "not enough memory on opencl", "more memory"},
		"groups of 1":  {faultycl.Faults{MaxWorkGroup: 1}, " --kernel-shape gpu", 1, "work-group", "--kernel-shape cpu"},
	} {
		t.Run(name, func(t *testing.T) {
			u := newUser(t).broken(c.faults)
			u.refused(small+"--output new --device opencl"+c.flags, c.code, c.cause, c.remedy)
			u.run(small + "--output old").exits(0)
			u.refused("resume old --draws 100 --device opencl"+c.flags, c.code, c.cause, c.remedy)
		})
	}
}

func TestAGPUWithGroupsOfOneGetsKernelsThatFit(t *testing.T) {
	u := newUser(t)
	line := small + "--chains 1 --warmup 3 --draws 4 --device opencl "
	u.broken(faultycl.Faults{AsGPU: true, MaxWorkGroup: 1}).run(line + "--output limited").exits(0)
	u.run(line + "--output whole --kernel-shape cpu").exits(0)
	u.sameRun("limited", "whole")
}

func TestARunWhoseDeviceIsGoneAsksForAnother(t *testing.T) {
	u := newUser(t)
	gone := u.broken(faultycl.Faults{NoDriver: true})
	u.run(small + "--output out --device opencl --chain-id 1").exits(0)
	gone.refused("resume out", 2, "own device cannot be used", "no OpenCL driver", "--device cpu")
	gone.run("resume out --device cpu").exits(0)
}

// The runs are endless: it is the loss of the device that ends each.
func TestALostDeviceKeepsTheDrawsAndTheRunCanBeResumed(t *testing.T) {
	const launches = 6000
	t.Parallel()
	for method, flags := range methods() {
		t.Run(method, func(t *testing.T) {
			u := newUser(t)
			lossy, sturdier := u.broken(faultycl.Faults{LostAfter: launches}), u.broken(faultycl.Faults{LostAfter: 2 * launches})
			line := small + flags + "--chains 1 --warmup 13 --draws 1000000 --thin 1 --max-depth 2 --device opencl "
			lossy.run(line+"--output lost").exits(1, "the device was lost", "system log", "To go on: lgm-gpu resume lost")
			kept := u.summary("lost").Draws
			lossy.run("resume lost").exits(1, "the device was lost")
			sturdier.run(line + "--output unbroken").exits(1)
			got, want := u.rows("lost", 1), u.rows("unbroken", 1)
			common := min(len(got), len(want))
			if kept == 0 || common <= kept {
				t.Fatalf("there are %d draws, then %d, to compare with %d", kept, len(got), len(want))
			}
			u.sameLines("the resumed chain", got[:common], want[:common])
		})
	}
}

func TestALostDeviceCanBeLeftForTheHost(t *testing.T) {
	u := newUser(t)
	lossy := u.broken(faultycl.Faults{LostAfter: 6000})
	line := small + "--output out --chains 1 --warmup 10 --draws 1000 --thin 1 --max-depth 2 --device opencl"
	lossy.run(line).exits(1, "the device was lost", "--device cpu")
	before := u.rows("out", 1)
	// Those since the last multiple of 10 are drawn again.
	kept := len(before) / 10 * 10
	if kept == 0 {
		t.Fatalf("the device was lost after %d draws, too soon for this test", len(before))
	}
	lossy.run("resume out --device cpu").exits(0)
	u.sameLines("what was kept", u.rows("out", 1)[:kept], before[:kept])
	if s := u.summary("out"); s.Partial || !strings.HasPrefix(s.Chains[0].Facts.Device, "cpu") {
		t.Errorf("the run ended with %d draws, on %s", s.Draws, s.Chains[0].Facts.Device)
	}
}
