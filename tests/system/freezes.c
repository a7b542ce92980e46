#include "system/freezes.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "common/now.h"

#define NAP_S 0.005

static _Atomic double longest_s;

static void *watch(void *unused)
{
    while (true) {
        double before_s = now_s();
        sleep_s(NAP_S);
        double late_s = now_s() - before_s - NAP_S;
        if (late_s > longest_s)
            longest_s = late_s;
    }
    return unused;
}

void freezes_watch(void)
{
    static bool started;
    cpu_set_t all, one;
    longest_s = 0;
    if (started || sched_getaffinity(0, sizeof all, &all))
        return;
    started = true;
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        pthread_t thread;
        if (!CPU_ISSET(cpu, &all) || pthread_create(&thread, NULL, watch, NULL))
            continue;
        CPU_ZERO(&one);
        CPU_SET(cpu, &one);
        pthread_setaffinity_np(thread, sizeof one, &one);
        pthread_detach(thread);
    }
}

double freezes_longest_s(void)
{
    return longest_s;
}
