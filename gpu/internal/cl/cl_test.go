package cl

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/testenv"
)

const affineSource = `
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
kernel void affine(global double *x, double slope, int shift, global double *absent, local double *room) {
	size_t i = get_global_id(1) * get_global_size(0) + get_global_id(0);
	room[get_local_id(0)] = slope * x[i];
	x[i] = room[get_local_id(0)] + shift + (absent ? 1000 : 0) + OFFSET;
}`

func check(tb testing.TB, errs ...error) {
	tb.Helper()
	if err := errors.Join(errs...); err != nil {
		tb.Fatal(err)
	}
}

func firstDevice(tb testing.TB) *Device {
	tb.Helper()
	library, err := Load("")
	if err != nil {
		testenv.Missing(tb, "no OpenCL library: "+err.Error())
	}
	platforms, err := library.Platforms()
	check(tb, err)
	for _, platform := range platforms {
		devices, _ := platform.Devices()
		if i := slices.IndexFunc(devices, func(d *Device) bool { return d.FP64 }); i >= 0 {
			return devices[i]
		}
	}
	testenv.Missing(tb, "no OpenCL device has double precision")
	return nil
}

// rig holds eight doubles on a device, and a kernel that maps x to 2x + 3.5.
type rig struct {
	*Queue
	x       *Buffer
	staging *Staging
	affine  *Kernel
}

func newRig(tb testing.TB, device *Device) rig {
	tb.Helper()
	context, err := device.NewContext()
	check(tb, err)
	tb.Cleanup(context.Release)
	var r rig
	r.Queue, err = context.NewQueue()
	check(tb, err)
	tb.Cleanup(r.Release)
	r.x, err = context.NewBuffer(8)
	check(tb, err)
	tb.Cleanup(r.x.Release)
	r.staging, err = r.NewStaging(8)
	check(tb, err)
	tb.Cleanup(r.staging.Release)
	program, err := context.Build(affineSource, "-DOFFSET=0.5")
	check(tb, err)
	tb.Cleanup(program.Release)
	r.affine, err = program.NewKernel("affine")
	check(tb, err)
	tb.Cleanup(r.affine.Release)
	check(tb, r.setArguments(), r.Fill(r.x, 0, 8, 0))
	return r
}

func (r rig) setArguments() error {
	k := r.affine
	return errors.Join(k.SetBuffer(0, r.x), k.SetDouble(1, 2), k.SetInt(2, 3), k.SetBuffer(3, nil), k.SetLocal(4, 8))
}

func (r rig) expect(t *testing.T, want ...float64) {
	t.Helper()
	got := make([]float64, len(want))
	check(t, r.Read(got, r.x, 0))
	if !slices.Equal(got, want) {
		t.Errorf("the buffer holds %v, want %v", got, want)
	}
}

func TestTransfers(t *testing.T) {
	r := newRig(t, firstDevice(t))
	copy(r.staging.Values, []float64{10, 11, 12})
	check(t, r.Fill(r.x, 1, 7, -1), r.Write(r.x, 2, []float64{5, 6}), r.StartWrite(r.x, 4, r.staging, 1, 2),
		r.Copy(r.x, 7, r.x, 3, 1), r.StartRead(r.staging, 5, r.x, 3, 3), r.Flush())
	r.expect(t, 0, -1, 5, 6, 11, 12, -1, 6)
	if got := r.staging.Values[5:]; !slices.Equal(got, []float64{6, 11, 12}) {
		t.Errorf("the staging memory holds %v", got)
	}
}

func TestLaunch(t *testing.T) {
	r := newRig(t, firstDevice(t))
	check(t, r.Write(r.x, 0, []float64{0, 1, 2, 3, 4, 5, 6, 7}), r.Launch(r.affine, Range{2, 3}, Range{2, 1}))
	r.expect(t, 3.5, 5.5, 7.5, 9.5, 11.5, 13.5, 6, 7)
	check(t, r.Launch(r.affine, Range{1}, Range{}))
	r.expect(t, 10.5, 5.5)
}

func TestEmptyCommandsDoNothing(t *testing.T) {
	r := newRig(t, firstDevice(t))
	check(t, r.Launch(r.affine, Range{}, Range{}), r.Launch(r.affine, Range{0, 2}, Range{}), r.Write(r.x, 0, nil),
		r.Read(nil, r.x, 0), r.Fill(r.x, 0, 0, 1), r.Copy(r.x, 0, r.x, 0, 0), r.StartRead(r.staging, 0, r.x, 0, 0))
	r.expect(t, 0, 0)
}

func TestErrorsNameCallAndStatus(t *testing.T) {
	r := newRig(t, firstDevice(t))
	_, build := r.context.Build("kernel void f(void) { undeclared_name = 1; }", "")
	_, huge := r.context.NewBuffer(1 << 50)
	for want, err := range map[string]error{
		"clEnqueueReadBuffer returned CL_INVALID_VALUE":    r.Read(make([]float64, 9), r.x, 0),
		"clSetKernelArg returned CL_INVALID_ARG_INDEX":     r.affine.SetInt(9, 0),
		"clCreateBuffer returned CL_INVALID_BUFFER_SIZE":   huge,
		"clBuildProgram returned CL_BUILD_PROGRAM_FAILURE": build,
		"undeclared_name": build,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestHotCallsDoNotAllocate(t *testing.T) {
	r := newRig(t, firstDevice(t))
	values := make([]float64, 8)
	// The race detector makes sync.Pool, which purego uses, drop a quarter of its
	// items, so each call is measured alone and the average rounds down.
	for name, call := range map[string]func() error{
		"SetInt":    func() error { return r.affine.SetInt(2, 3) },
		"SetBuffer": func() error { return r.affine.SetBuffer(0, r.x) },
		"Launch":    func() error { return r.Launch(r.affine, Range{2, 3}, Range{2, 1}) },
		"Read":      func() error { return r.Read(values, r.x, 0) },
		"StartRead": func() error { return r.StartRead(r.staging, 0, r.x, 0, 8) },
		"Fill":      func() error { return r.Fill(r.x, 0, 8, 0) },
		"Finish":    r.Finish,
	} {
		if n := testing.AllocsPerRun(100, func() { check(t, call()) }); n != 0 {
			t.Errorf("%s allocates %v times", name, n)
		}
	}
}

func TestPartitionRunsKernels(t *testing.T) {
	device := firstDevice(t)
	if device.Type != CPU || device.ComputeUnits < 2 {
		t.Skip("only a processor with several cores can be divided")
	}
	part, err := device.Partition(1)
	check(t, err)
	t.Cleanup(part.Release)
	if part.ComputeUnits != 1 {
		t.Errorf("the part has %d compute units", part.ComputeUnits)
	}
	r := newRig(t, part)
	check(t, r.Launch(r.affine, Range{2, 3}, Range{2, 1}))
	r.expect(t, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 0, 0)
}

func BenchmarkSetArgument(b *testing.B) {
	r := newRig(b, firstDevice(b))
	for b.Loop() {
		if err := r.affine.SetInt(2, 3); err != nil {
			b.Fatal(err)
		}
	}
}
