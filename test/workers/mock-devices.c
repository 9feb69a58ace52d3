/*
 * The real OpenCL loader, which it is linked to, with changes that the environment asks for.
 *   DEVICES    One letter a pretended device: c CPU, g GPU, s GPU without doubles, i integrated GPU, a accelerator,
 *              x one that fails. They can be listed but not used, and a platform that fails comes before theirs.
 *   EXCLUSIVE  A file. Only the process that locks it can have contexts, and each refusal adds a byte to it.
 *   LOST       A file. The device is lost once that exists.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

typedef uintptr_t word;
#define ARGUMENTS word a, word b, word c, word d, word e, word f, word g, word h, word i
#define REAL(name)                                                                                                     \
  ((word(*)(ARGUMENTS))dlsym(dlopen("libOpenCL.so.1", RTLD_NOW | RTLD_DEEPBIND), #name))(a, b, c, d, e, f, g, h, i)

enum { BROKEN_PLATFORM = 1, TYPE = 0x1000, EXTENSIONS = 0x1030, SHARES_HOST_MEMORY = 0x1035 };
static word real_device;
static int contexts, lock;

word clGetPlatformIDs(ARGUMENTS) {
  if (!getenv("DEVICES")) return REAL(clGetPlatformIDs);
  if (b) {
    *(word *)b = BROKEN_PLATFORM;
    a = 1;
    b += sizeof(word);
  }
  const word status = REAL(clGetPlatformIDs);
  *(uint32_t *)c = 2;
  return status;
}

word clGetDeviceIDs(ARGUMENTS) {
  const char *letters = getenv("DEVICES");
  if (!letters) return REAL(clGetDeviceIDs);
  if (a == BROKEN_PLATFORM) return (word)-6;
  for (size_t at = 0; d && letters[at]; at++) ((word *)d)[at] = letters[at];
  *(uint32_t *)e = strlen(letters);
  c = 1, d = (word)&real_device, e = 0;
  return REAL(clGetDeviceIDs);
}

word clGetDeviceInfo(ARGUMENTS) {
  if (!getenv("DEVICES")) return REAL(clGetDeviceInfo);
  const char letter = a;
  if (letter == 'x') return (word)-5;
  a = real_device;
  const word status = REAL(clGetDeviceInfo);
  if (d && (int)b == TYPE) *(uint64_t *)d = letter == 'c' ? 2 : letter == 'a' ? 8 : 4;
  if (d && (int)b == SHARES_HOST_MEMORY) *(uint32_t *)d = letter == 'i';
  if (d && (int)b == EXTENSIONS && letter == 's') memset((char *)d, ' ', c - 1);
  return status;
}

word clCreateContext(ARGUMENTS) {
  if (getenv("EXCLUSIVE") && contexts == 0) {
    lock = open(getenv("EXCLUSIVE"), O_CREAT | O_WRONLY | O_APPEND | O_CLOEXEC, 0600);
    if (flock(lock, LOCK_EX | LOCK_NB) != 0) {
      write(lock, "x", 1);
      close(lock);
      *(int *)f = -33;
      return 0;
    }
  }
  contexts++;
  return REAL(clCreateContext);
}

word clReleaseContext(ARGUMENTS) {
  if (--contexts == 0 && getenv("EXCLUSIVE")) close(lock);
  return REAL(clReleaseContext);
}

word clEnqueueNDRangeKernel(ARGUMENTS) {
  if (getenv("LOST") && access(getenv("LOST"), F_OK) == 0) return (word)-2;
  return REAL(clEnqueueNDRangeKernel);
}
