// An OpenCL library that is the system's but for the faults chosen by macros.
// It defines only the functions that it changes: it depends on the real library,
// where the dynamic loader finds the rest.
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <dlfcn.h>
#include <stdatomic.h>
#include <string.h>

static void *system_library;

__attribute__((constructor)) static void load(void) {
    system_library = dlopen("libOpenCL.so.1", RTLD_NOW);
}

#define REAL(name) ((__typeof__(&name))dlsym(system_library, #name))

static cl_int answer(const char *text, size_t room, void *value, size_t *needed) {
    size_t size = strlen(text) + 1;
    if (value && room < size) return CL_INVALID_VALUE;
    if (value) memcpy(value, text, size);
    if (needed) *needed = size;
    return CL_SUCCESS;
}

static void limit(size_t *values, int count, size_t most) {
    for (int i = 0; values && most && i < count; i++)
        if (values[i] > most) values[i] = most;
}

cl_int clGetPlatformIDs(cl_uint room, cl_platform_id *platforms, cl_uint *count) {
    const cl_int platform_not_found = -1001;
    return NO_DRIVER ? platform_not_found : REAL(clGetPlatformIDs)(room, platforms, count);
}

cl_int clGetDeviceIDs(cl_platform_id platform, cl_device_type type, cl_uint room, cl_device_id *devices,
                      cl_uint *count) {
    return NO_DEVICE ? CL_DEVICE_NOT_FOUND : REAL(clGetDeviceIDs)(platform, type, room, devices, count);
}

cl_int clGetDeviceInfo(cl_device_id device, cl_device_info what, size_t room, void *value, size_t *needed) {
    if (NO_FP64 && what == CL_DEVICE_EXTENSIONS) return answer("cl_khr_icd", room, value, needed);
    cl_int status = REAL(clGetDeviceInfo)(device, what, room, value, needed);
    if (status != CL_SUCCESS) return status;
    if (what == CL_DEVICE_MAX_MEM_ALLOC_SIZE) limit(value, 1, MAX_BUFFER);
    if (what == CL_DEVICE_GLOBAL_MEM_SIZE) limit(value, 1, MEMORY);
    if (what == CL_DEVICE_MAX_WORK_GROUP_SIZE) limit(value, 1, MAX_WORK_GROUP);
    if (what == CL_DEVICE_MAX_WORK_ITEM_SIZES) limit(value, 3, MAX_WORK_GROUP);
    if (what == CL_DEVICE_TYPE && AS_GPU && value) *(cl_device_type *)value = CL_DEVICE_TYPE_GPU;
    return status;
}

// The most work-items in a kernel's group, or 0 for the driver's own limit.
#define KERNEL_LIMIT (MAX_KERNEL_GROUP ? MAX_KERNEL_GROUP : MAX_WORK_GROUP)

cl_int clGetKernelWorkGroupInfo(cl_kernel kernel, cl_device_id device, cl_kernel_work_group_info what,
                                size_t room, void *value, size_t *needed) {
    cl_int status = REAL(clGetKernelWorkGroupInfo)(kernel, device, what, room, value, needed);
    if (status == CL_SUCCESS && what == CL_KERNEL_WORK_GROUP_SIZE) limit(value, 1, KERNEL_LIMIT);
    return status;
}

cl_program clCreateProgramWithSource(cl_context context, cl_uint count, const char **sources,
                                     const size_t *lengths, cl_int *status) {
    const char *broken = "#error injected build failure\n";
    if (FAIL_BUILD) return REAL(clCreateProgramWithSource)(context, 1, &broken, NULL, status);
    return REAL(clCreateProgramWithSource)(context, count, sources, lengths, status);
}

static atomic_size_t allocated;
static atomic_long launches;

static int lost(void) { return LOST_AFTER && launches > LOST_AFTER; }

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t size, void *host, cl_int *status) {
    if (lost())
        *status = CL_OUT_OF_RESOURCES;
    else if (MAX_BUFFER && size > MAX_BUFFER)
        *status = CL_INVALID_BUFFER_SIZE;
    else if (MEMORY && allocated + size > MEMORY)
        *status = CL_MEM_OBJECT_ALLOCATION_FAILURE;
    else {
        allocated += size;
        return REAL(clCreateBuffer)(context, flags, size, host, status);
    }
    return NULL;
}

cl_int clReleaseMemObject(cl_mem buffer) {
    size_t size = 0;
    REAL(clGetMemObjectInfo)(buffer, CL_MEM_SIZE, sizeof size, &size, NULL);
    allocated -= size;
    return REAL(clReleaseMemObject)(buffer);
}

// As on a real device, the launch that is lost seems to succeed: it is later
// waits and transfers that fail.
cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint dimensions, const size_t *offset,
                              const size_t *global, const size_t *local, cl_uint waits, const cl_event *events,
                              cl_event *event) {
    size_t group = 1;
    for (cl_uint i = 0; local && i < dimensions; i++) group *= local[i];
    if (KERNEL_LIMIT && group > KERNEL_LIMIT) return CL_INVALID_WORK_GROUP_SIZE;
    launches++;
    if (lost()) return CL_SUCCESS;
    return REAL(clEnqueueNDRangeKernel)(queue, kernel, dimensions, offset, global, local, waits, events, event);
}

cl_int clFinish(cl_command_queue queue) {
    cl_int status = REAL(clFinish)(queue);
    return lost() ? CL_OUT_OF_RESOURCES : status;
}

cl_int clEnqueueReadBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocking, size_t offset, size_t size,
                           void *host, cl_uint waits, const cl_event *events, cl_event *event) {
    if (lost()) return blocking ? CL_OUT_OF_RESOURCES : CL_SUCCESS;
    return REAL(clEnqueueReadBuffer)(queue, buffer, blocking, offset, size, host, waits, events, event);
}
