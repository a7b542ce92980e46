/* Resamples between marks, for a count of the instructions in qemu's log; see count.awk. */
#include <stdio.h>

#include "bench/peers.h"
#include "design/plan.h"

#define BLOCK 128
#define BLOCKS 8
#define ROOM 160

static volatile size_t frames_made;

static __attribute__((noinline)) void mark_here(void)
{
    frames_made = frames_made + 0;
}

static void count(struct subject s, const struct trial *trial)
{
    static float in[8 * BLOCK], out[8 * ROOM];
    s.set_ratio(s.state, trial_ratio(trial));
    for (unsigned block = 0; block < 2 * BLOCKS; block++) {
        if (block == BLOCKS) {
            frames_made = 0;
            mark_here();
        }
        frames_made = frames_made + s.push(s.state, in, BLOCK, out, ROOM);
    }
    mark_here();
    printf(" %zu", frames_made);
    s.close(s.state);
}

int main(void)
{
    for (unsigned row = 0; row < 4; row++) {
        struct trial trial = {row < 2 ? 48000 : 44100, 48000, 100, 0};
        unsigned channels = row % 2 ? 8 : 2;
        printf("%g %u", trial.rate_in / 1e3, channels);
        count(zita_open(32, &trial, channels), &trial);
        count(subject_of_design(&presets[VERNIER_STANDARD].design, &trial, channels), &trial);
        putchar('\n');
    }
    return 0;
}
