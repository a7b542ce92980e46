/* soxr's variable-rate engine, the only one of its engines that can follow a clock. */
#include <soxr.h>

#include "bench/peers.h"

static void set_ratio(void *soxr, double out_per_in)
{
    soxr_set_io_ratio(soxr, 1 / out_per_in, 0);
}

static size_t push(void *soxr, float *in, size_t frames, float *out, size_t room)
{
    size_t made = 0;
    soxr_process(soxr, in, frames, NULL, out, room, &made);
    return made;
}

static void close_peer(void *soxr)
{
    soxr_delete(soxr);
}

struct subject soxr_open(int mode, const struct trial *trial, unsigned channels)
{
    (void)mode;
    soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, SOXR_VR);
    soxr_t soxr =
        soxr_create(1.01 * trial->rate_in, trial->rate_out, channels, NULL, NULL, &quality, NULL);
    return (struct subject){soxr, set_ratio, push, close_peer};
}
