/* Preloaded, this makes every wake-up from poll() late, as idle states and other interrupts do on a
 * real machine and never in the guest. */
#include <math.h>
#include <poll.h>
#include <time.h>

#include "support/random.h"

#define MEAN_S 25e-6
#define MAX_S 600e-6

int poll(struct pollfd *fds, nfds_t nfds, int timeout)
{
    static _Thread_local uint64_t seed;
    struct timespec most = {timeout / 1000, timeout % 1000 * 1000000L};
    int ready = ppoll(fds, nfds, timeout < 0 ? NULL : &most, NULL);
    double late_s = fmin(-MEAN_S * log(random_between(&seed, 0, 1)), MAX_S);
    if (ready > 0)
        nanosleep(&(struct timespec){0, (long)(1e9 * late_s)}, NULL);
    return ready;
}
