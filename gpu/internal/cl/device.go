package cl

import (
	"errors"
	"strings"
	"unsafe"
)

// Queries and flags, named as in cl.h.
const (
	platformName = 0x0902

	deviceType                    = 0x1000
	deviceMaxComputeUnits         = 0x1002
	deviceMaxWorkGroupSize        = 0x1004
	deviceMaxWorkItemSizes        = 0x1005
	deviceMaxClockFrequency       = 0x100C
	deviceMaxMemAllocSize         = 0x1010
	deviceGlobalMemSize           = 0x101F
	deviceLocalMemSize            = 0x1023
	deviceAvailable               = 0x1027
	deviceCompilerAvailable       = 0x1028
	deviceName                    = 0x102B
	deviceVendor                  = 0x102C
	driverVersion                 = 0x102D
	deviceVersion                 = 0x102F
	deviceExtensions              = 0x1030
	deviceHostUnifiedMemory       = 0x1035
	deviceNativeVectorWidthDouble = 0x103B

	deviceTypeAll                  = 0xFFFFFFFF
	devicePartitionByCounts        = 0x1087
	devicePartitionByCountsListEnd = 0
)

// DeviceType is a set of kinds of device. A simulator may claim several.
type DeviceType uint64

// The kinds of device.
const (
	CPU         DeviceType = 1 << 1
	GPU         DeviceType = 1 << 2
	Accelerator DeviceType = 1 << 3
)

// Platform is one installed driver.
type Platform struct {
	Name    string
	library *Library
	handle  uintptr
}

// Device is a device of a platform, or a part of one.
type Device struct {
	Properties
	library          *Library
	platform, handle uintptr
}

// Properties describes a device. Sizes of memory are in bytes.
type Properties struct {
	Name, Vendor, Driver string
	// Version reads "OpenCL <major>.<minor> <anything>".
	Version                               string
	Type                                  DeviceType
	FP64, Available, Compiler, HostMemory bool
	ComputeUnits, ClockMHz                int
	GlobalMemory, LocalMemory, MaxBuffer  int64
	MaxWorkGroup                          int
	MaxWorkItems                          [3]int
	DoubleWidth                           int
}

// Platforms lists the installed drivers. There may be none.
func (l *Library) Platforms() ([]Platform, error) {
	defer l.signals.restore()
	handles, err := list(&l.getPlatformIDs, PlatformNotFound)
	platforms := make([]Platform, len(handles))
	for i, handle := range handles {
		q := query{function: &l.getPlatformInfo, subject: []uintptr{handle}}
		// A platform too broken to give its name says so when asked for devices.
		platforms[i] = Platform{Name: q.text(platformName), library: l, handle: handle}
	}
	return platforms, err
}

// Devices lists the platform's devices. There may be none. The error, if any,
// is about devices that are left out.
func (p Platform) Devices() ([]*Device, error) {
	defer p.library.signals.restore()
	handles, failures := list(&p.library.getDeviceIDs, DeviceNotFound, p.handle, deviceTypeAll)
	var devices []*Device
	for _, handle := range handles {
		d := &Device{library: p.library, platform: p.handle, handle: handle}
		if err := d.describe(); err != nil {
			failures = errors.Join(failures, err)
			continue
		}
		devices = append(devices, d)
	}
	return devices, failures
}

func (d *Device) describe() error {
	q := query{function: &d.library.getDeviceInfo, subject: []uintptr{d.handle}}
	d.Properties = Properties{
		Name:         q.text(deviceName),
		Vendor:       q.text(deviceVendor),
		Driver:       q.text(driverVersion),
		Version:      q.text(deviceVersion),
		Type:         DeviceType(q.number(deviceType)),
		FP64:         strings.Contains(q.text(deviceExtensions), "cl_khr_fp64"),
		Available:    q.number(deviceAvailable) != 0,
		Compiler:     q.number(deviceCompilerAvailable) != 0,
		ComputeUnits: int(q.number(deviceMaxComputeUnits)),
		ClockMHz:     int(q.number(deviceMaxClockFrequency)),
		GlobalMemory: q.number(deviceGlobalMemSize),
		LocalMemory:  q.number(deviceLocalMemSize),
		MaxBuffer:    q.number(deviceMaxMemAllocSize),
		MaxWorkGroup: int(q.number(deviceMaxWorkGroupSize)),
		DoubleWidth:  int(q.number(deviceNativeVectorWidthDouble)),
	}
	copy(d.MaxWorkItems[:], q.sizes(deviceMaxWorkItemSizes))
	// OpenCL 2.0 deprecated this query, so a driver may refuse it.
	optional := query{function: q.function, subject: q.subject}
	d.HostMemory = optional.number(deviceHostUnifiedMemory) != 0
	return q.err
}

// Partition returns a part of d with the given number of compute units. The
// caller releases it.
func (d *Device) Partition(units int) (*Device, error) {
	part := &Device{library: d.library, platform: d.platform}
	request := [...]uintptr{devicePartitionByCounts, uintptr(units), devicePartitionByCountsListEnd, 0}
	err := d.library.createSubDevices.call(d.handle, uintptr(unsafe.Pointer(&request)),
		1, uintptr(unsafe.Pointer(&part.handle)), 0)
	if err != nil {
		return nil, err
	}
	if err := part.describe(); err != nil {
		part.Release()
		return nil, err
	}
	return part, nil
}

// Release frees a device made by Partition.
func (d *Device) Release() { d.library.releaseDevice.release(&d.handle) }
