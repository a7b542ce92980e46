/* What the two methods of resampling, staged and merged, have in common. */
#ifndef VERNIER_RESAMPLER_METHOD_H
#define VERNIER_RESAMPLER_METHOD_H

#include <stdlib.h>
#include <string.h>

#include "design/plan.h"
#include "kernels/kernel.h"

#define CACHE_LINE 64

/* Planar input in two pieces, of which the second follows the first in time. */
struct engine_input {
    const float *const *first;
    const float *const *second;
    size_t first_offset; /* where the first piece begins in its buffers */
    size_t first_frames; /* its length */
    size_t second_offset;
};

/* A stretch of output that is made in one go. Positions count oversampled points from `start`. */
struct chunk {
    const struct engine_input *in;
    size_t start;      /* the first input frame that it needs */
    size_t frames;     /* how many it needs */
    uint64_t position; /* of its first output */
    uint64_t step;     /* from one output to the next */
    struct kernel_outputs to;
};

static inline size_t round_up(size_t count, size_t unit)
{
    return (count + unit - 1) / unit * unit;
}

/* Returns aligned, zeroed memory, or NULL. Zeroing maps its pages, so the audio thread meets no
 * page fault. */
static inline void *allocate(size_t count, size_t size)
{
    size_t bytes = (count * size / CACHE_LINE + 1) * CACHE_LINE;
    void *memory = aligned_alloc(CACHE_LINE, bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

static inline void put_real(const struct kernel *kernel, void *array, size_t i, double value)
{
    if (kernel->real_size == sizeof(double))
        ((double *)array)[i] = value;
    else
        ((float *)array)[i] = (float)value;
}

/* Loads the chunk's input for `count` channels from `first` on, from one or both of its pieces. */
REALTIME static inline void take_input(kernel_loader *take, void *x, size_t stride,
                                       const struct chunk *chunk, size_t first, size_t count)
{
    const struct engine_input *in = chunk->in;
    size_t start = chunk->start, frames = chunk->frames;
    size_t head = start < in->first_frames ? min_size(in->first_frames - start, frames) : 0;
    if (head)
        take(x, stride, 0, in->first + first, count, in->first_offset + start, head);
    if (head < frames)
        take(x, stride, head, in->second + first, count,
             in->second_offset + start + head - in->first_frames, frames - head);
}

#endif
