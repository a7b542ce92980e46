#include "backend/realtime.h"

#include <link.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define STACK_BYTES ((size_t)512 * 1024)
#define USED_STACK_BYTES ((size_t)64 * 1024) /* more than any cycle needs */

bool realtime_thread_start(pthread_t *thread, void *(*run)(void *), void *context)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes))
        return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int error = pthread_create(thread, &attributes, run, context);
    pthread_attr_destroy(&attributes);
    return !error;
}

bool realtime_lock_memory(void)
{
    return mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
}

/* Before Linux 5.14, only locking brings pages in. That takes the system call itself, since the
 * JACK backend replaces mlock() with one that does not. */
static void populate(uintptr_t start, size_t bytes, int advice)
{
    size_t before = start % (size_t)sysconf(_SC_PAGESIZE);
    if (syscall(SYS_madvise, start - before, bytes + before, advice))
        syscall(SYS_mlock, start, bytes);
}

void realtime_prefault(void *memory, size_t bytes)
{
    populate((uintptr_t)memory, bytes, MADV_POPULATE_WRITE);
}

/* The program itself has an empty name. */
static int prefault_object(struct dl_phdr_info *object, size_t size, void *context)
{
    static const char *const called[] = {"/libc.",      "/libm.",          "/libasound",
                                         "/libjack",    "/libspa-support", "/libpipewire-0",
                                         "-client-node"};
    bool is_called = !object->dlpi_name[0];
    (void)size, (void)context;
    for (size_t i = 0; i < COUNT(called); i++)
        is_called |= strstr(object->dlpi_name, called[i]) != NULL;
    for (size_t i = 0; is_called && i < object->dlpi_phnum; i++)
        if (object->dlpi_phdr[i].p_type == PT_LOAD)
            populate(object->dlpi_addr + object->dlpi_phdr[i].p_vaddr,
                     object->dlpi_phdr[i].p_filesz, MADV_POPULATE_READ);
    return 0;
}

void realtime_prefault_code(void)
{
    dl_iterate_phdr(prefault_object, NULL);
}

void realtime_prefault_stack(uintptr_t frame)
{
    populate(frame - USED_STACK_BYTES, USED_STACK_BYTES, MADV_POPULATE_WRITE);
}

void *realtime_allocate(size_t bytes)
{
    void *memory = calloc(1, bytes);
    if (memory)
        realtime_prefault(memory, bytes);
    return memory;
}

void realtime_give(pid_t thread, int priority)
{
    struct sched_param param = {.sched_priority = priority};
    struct rlimit limit;
    if (sched_setscheduler(thread, SCHED_FIFO, &param) && getrlimit(RLIMIT_RTPRIO, &limit) == 0 &&
        limit.rlim_cur < (rlim_t)priority) {
        param.sched_priority = (int)limit.rlim_cur;
        sched_setscheduler(thread, SCHED_FIFO, &param);
    }
}

bool realtime_holds(pid_t thread)
{
    struct sched_param param;
    return thread > 0 && sched_getparam(thread, &param) == 0 && param.sched_priority > 0;
}
