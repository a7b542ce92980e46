#include "link/ring.h"

#include <string.h>

#define MAX_CAPACITY ((size_t)1 << 19)

/* Channels that lay a power of two apart would all compete for the same few lines of the cache. */
#define CHANNEL_STRIDE (MAX_CAPACITY + 144)

size_t ring_bytes(unsigned channels)
{
    return sizeof(struct ring) + channels * CHANNEL_STRIDE * sizeof(float);
}

struct ring *ring_init(void *memory, unsigned channels)
{
    struct ring *ring = memory;
    ring->channels = channels;
    return ring;
}

/* The ring holds 1.35 s or more: the longest latency, plus a long period. */
REALTIME size_t ring_capacity(uint32_t rate_hz)
{
    size_t capacity = (size_t)4 * MAX_PERIOD_FRAMES;
    while (capacity < MAX_CAPACITY && (double)capacity < 1.35 * rate_hz)
        capacity *= 2;
    return capacity;
}

REALTIME float *ring_channel(struct ring *ring, unsigned channel)
{
    return ring->samples + channel * CHANNEL_STRIDE;
}

REALTIME static void begin_run(struct ring *ring, int64_t head, const struct cycle *cycle)
{
    ring->run_start = head;
    ring->rate_hz = cycle->rate_hz;
    ring->run++;
}

/* Queues a cycle's description for the sink. If the queue is full it is left out, and the sink
 * extrapolates from the last one. */
REALTIME static void put_cycle(struct ring *ring, int64_t start, const struct cycle *cycle)
{
    uint32_t written = ring->cycles_written;
    if (written - ring->cycles_read >= RING_CYCLES)
        return;
    ring->cycles[written % RING_CYCLES] = (struct ring_cycle){*cycle, start, ring->run};
    atomic_store_explicit(&ring->cycles_written, written + 1, memory_order_release);
}

REALTIME void ring_push(struct ring *ring, const float *const *in, const struct cycle *cycle)
{
    int64_t head = ring->head, end = head + cycle->frames;
    size_t capacity = ring_capacity(cycle->rate_hz);
    bool full = end - ring->tail > (int64_t)capacity;
    if (cycle->discontinuity || cycle->rate_hz != ring->rate_hz || (ring->dropped && !full))
        begin_run(ring, head, cycle);
    ring->dropped = full;
    if (full)
        return;

    size_t at = (size_t)head % capacity, first = min_size(cycle->frames, capacity - at);
    for (unsigned c = 0; c < ring->channels; c++) {
        float *samples = ring_channel(ring, c);
        memcpy(samples + at, in[c], first * sizeof(float));
        memcpy(samples, in[c] + first, (cycle->frames - first) * sizeof(float));
    }
    atomic_store_explicit(&ring->head, end, memory_order_release);
    put_cycle(ring, head, cycle);
}

void ring_end(struct ring *ring)
{
    ring->ended_run = ring->run;
}

REALTIME bool ring_take_cycle(struct ring *ring, uint32_t run, struct ring_cycle *reading)
{
    uint32_t read = ring->cycles_read;
    if (read == ring->cycles_written)
        return false;
    *reading = ring->cycles[read % RING_CYCLES];
    if ((int32_t)(reading->run - run) > 0)
        return false;
    atomic_store_explicit(&ring->cycles_read, read + 1, memory_order_release);
    return true;
}
