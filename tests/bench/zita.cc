// zita-resampler has only a C++ interface.
#include <zita-resampler/vresampler.h>

#include "bench/peers.h"

namespace
{

struct Peer {
    VResampler resampler;
    double nominal_ratio = 1;
};

void set_ratio(void *state, double out_per_in)
{
    auto *peer = static_cast<Peer *>(state);
    peer->resampler.set_rratio(out_per_in / peer->nominal_ratio);
}

size_t push(void *state, float *in, size_t frames, float *out, size_t room)
{
    VResampler &resampler = static_cast<Peer *>(state)->resampler;
    resampler.inp_data = in;
    resampler.inp_count = static_cast<unsigned>(frames);
    resampler.out_data = out;
    resampler.out_count = static_cast<unsigned>(room);
    resampler.process();
    return room - resampler.out_count;
}

void close_peer(void *state)
{
    delete static_cast<Peer *>(state);
}

} // namespace

struct subject zita_open(int mode, const struct trial *trial, unsigned channels)
{
    auto *peer = new Peer;
    peer->nominal_ratio = trial->rate_out / trial->rate_in;
    peer->resampler.setup(peer->nominal_ratio, channels, static_cast<unsigned>(mode));
    return {peer, set_ratio, push, close_peer};
}
