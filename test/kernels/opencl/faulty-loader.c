/* An OpenCL loader that passes every call on to the real one, counts handles, and plants the fault named by FAULT. */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef uintptr_t word;
#define ARGUMENTS word a, word b, word c, word d, word e, word f, word g, word h, word i
#define REAL(name) ((word(*)(ARGUMENTS))dlsym(real(), #name))(a, b, c, d, e, f, g, h, i)
#define PASSED(name)                                                                                                   \
  word name(ARGUMENTS) { return REAL(name); }
#define MADE(name)                                                                                                     \
  word name(ARGUMENTS) {                                                                                               \
    held++;                                                                                                            \
    return REAL(name);                                                                                                 \
  }
#define RELEASED(name)                                                                                                 \
  word name(ARGUMENTS) {                                                                                               \
    held--;                                                                                                            \
    return REAL(name);                                                                                                 \
  }

static int held, launches;

static void *real(void) { return dlopen("libOpenCL.so.1", RTLD_NOW | RTLD_DEEPBIND); }
static int is(const char *fault) { return getenv("FAULT") && !strcmp(getenv("FAULT"), fault); }

int handles_held(void) { return held; }

PASSED(clGetPlatformIDs);
PASSED(clGetPlatformInfo);
PASSED(clGetDeviceIDs);
PASSED(clBuildProgram);
PASSED(clGetProgramBuildInfo);
PASSED(clSetKernelArg);
PASSED(clEnqueueWriteBuffer);
PASSED(clEnqueueReadBuffer);
PASSED(clFlush);
PASSED(clFinish);
MADE(clCreateContext);
MADE(clCreateCommandQueue);
MADE(clCreateKernel);
RELEASED(clReleaseMemObject);
RELEASED(clReleaseKernel);
RELEASED(clReleaseProgram);
RELEASED(clReleaseCommandQueue);
RELEASED(clReleaseContext);

word clGetDeviceInfo(ARGUMENTS) {
  const word status = REAL(clGetDeviceInfo);
  char *extension = is("no-double") && (int)b == 0x1030 && d ? strstr((char *)d, "cl_khr_fp64") : 0;
  if (extension) extension[0] = 'x';
  return status;
}

word clGetKernelWorkGroupInfo(ARGUMENTS) {
  const word status = REAL(clGetKernelWorkGroupInfo);
  if (is("small-groups") && e) *(size_t *)e = 24;
  return status;
}

word clCreateBuffer(ARGUMENTS) {
  if (is("no-memory") || (is("little-memory") && c > 40000)) {
    *(int *)e = -4;
    return 0;
  }
  held++;
  return REAL(clCreateBuffer);
}

word clCreateProgramWithSource(ARGUMENTS) {
  char *source = strdup(*(char **)c), *product = strstr(source, "fma(a, b, sum)");
  if (is("bad-build")) memcpy(product, "oops(a,b, sum)", 14);
  if (is("wrong-sums")) memcpy(product, "fma(a, a, sum)", 14);
  c = (word)&source;
  held++;
  return REAL(clCreateProgramWithSource);
}

word clEnqueueNDRangeKernel(ARGUMENTS) {
  if (is("lost") && ++launches > 6) return (word)-2;
  if (is("lost-in-mid-batch") && ++launches > 24) return (word)-2;
  if (is("small-groups") && *(size_t *)f > 24) return (word)-54;
  return REAL(clEnqueueNDRangeKernel);
}
