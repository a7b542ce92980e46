#include <samplerate.h>
#include <stdlib.h>

#include "bench/peers.h"

struct peer {
    SRC_STATE *state;
    double ratio;
};

static void set_ratio(void *peer, double out_per_in)
{
    ((struct peer *)peer)->ratio = out_per_in;
}

static size_t push(void *context, float *in, size_t frames, float *out, size_t room)
{
    struct peer *peer = context;
    SRC_DATA data = {in, out, (long)frames, (long)room, 0, 0, 0, peer->ratio};
    src_process(peer->state, &data);
    return (size_t)data.output_frames_gen;
}

static void close_peer(void *peer)
{
    src_delete(((struct peer *)peer)->state);
    free(peer);
}

struct subject samplerate_open(int mode, const struct trial *trial, unsigned channels)
{
    int error;
    struct peer *peer = malloc(sizeof *peer);
    if (!peer)
        abort();
    *peer = (struct peer){src_new(mode, (int)channels, &error), trial_ratio(trial)};
    return (struct subject){peer, set_ratio, push, close_peer};
}
