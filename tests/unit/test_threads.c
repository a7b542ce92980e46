/* Source, sink and settings on three threads at once, for ThreadSanitizer above all.
 * The two ends keep pace through relaxed atomics, which order nothing by themselves. */
#include <pthread.h>
#include <sched.h>

#include "design/plan.h"
#include "link/link.h"
#include "link/seqlock.h"
#include "link/shared_clock.h"
#include "support/testing.h"
#include "support/tone.h"

#define RATE_HZ 48000
#define PERIOD 240
#define SWITCHES 30
#define MIN_CYCLES 2000 /* several laps of the ring */
#define FREQUENCY (5.0 / PERIOD)

static struct ring *ring;
static struct link *link_under_test;
static struct clock_record clocks[2];
static struct shared_clock shared_clocks[] = {{clocks, &clocks[0], .count = 2},
                                              {clocks, &clocks[1], .count = 2}};
static _Atomic int64_t cycles[2];
static _Atomic bool finished;

/* Waits until this end is at most `lead` cycles ahead of the other. */
static bool next_cycle(size_t end, int64_t lead, struct cycle *cycle)
{
    int64_t own = atomic_load_explicit(&cycles[end], memory_order_relaxed);
    while (!finished && own - atomic_load_explicit(&cycles[1 - end], memory_order_relaxed) >= lead)
        sched_yield();
    int64_t time_ns = own * PERIOD * 1000000000 / RATE_HZ;
    *cycle = (struct cycle){time_ns, time_ns, (uint32_t)end + 1,        (uint32_t)own * PERIOD,
                            RATE_HZ, PERIOD,  .discontinuity = own == 0};
    shared_clock_update(&shared_clocks[end], cycle);
    return !finished;
}

static void *source(void *unused)
{
    float block[PERIOD];
    tone_make(block, PERIOD, FREQUENCY);
    for (struct cycle cycle; next_cycle(0, 4, &cycle);) {
        ring_push(ring, (const float *[]){block}, &cycle);
        atomic_fetch_add_explicit(&cycles[0], 1, memory_order_relaxed);
    }
    return unused;
}

static void *sink(void *result)
{
    float block[PERIOD + 2] = {0};
    double *worst_step = result, *peak = worst_step + 1, twice_cosine = 2 * cos(2 * PI * FREQUENCY);
    for (struct cycle cycle; next_cycle(1, 2, &cycle);) {
        memcpy(block, block + PERIOD, 2 * sizeof *block);
        link_pull(link_under_test, (float *[]){block + 2}, &cycle);
        for (size_t i = 0; i < PERIOD; i++) {
            *worst_step = fmax(*worst_step,
                               fabs(tone_step(block[i], block[i + 1], block[i + 2], twice_cosine)));
            *peak = fmax(*peak, block[i]);
        }
        atomic_fetch_add_explicit(&cycles[1], 1, memory_order_relaxed);
    }
    return NULL;
}

TEST(audio_passes_whole_while_settings_change)
{
    static struct link_report report;
    struct link_settings settings = {presets[VERNIER_STANDARD].design, 1, .latency_s = 0.05};
    pthread_t threads[2];
    double result[2] = {0};
    void *memory = aligned_alloc(64, (ring_bytes(1) + 63) / 64 * 64);
    require(memory);
    ring = ring_init(memset(memory, 0, ring_bytes(1)), 1);
    link_under_test = link_new(ring, &report, &settings);
    assert_int_equal(pthread_create(&threads[0], NULL, source, NULL), 0);
    assert_int_equal(pthread_create(&threads[1], NULL, sink, result), 0);

    while (settings.serial < SWITCHES ||
           atomic_load_explicit(&cycles[1], memory_order_relaxed) < MIN_CYCLES) {
        if (link_service(link_under_test) == settings.serial && report.state >= LINK_LOCKING) {
            settings.design = presets[++settings.serial % COUNT(presets)].design;
            link_set(link_under_test, &settings);
        }
        require(report.state != LINK_BAD_RATE && report.state != LINK_BAD_LATENCY);
        sched_yield();
    }
    finished = true;
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
    assert_at_most(result[0], CLICK_LEVEL);
    assert_near(result[1], TONE_LEVEL, 0.01);
    assert_int_equal(report.underruns, 0);
    link_free(link_under_test);
    free(memory);
}

#define WORDS 64
#define WRITES 2000000

static struct seqlock block_lock;
static _Atomic uint32_t words[WORDS];
static _Atomic bool writer_is_done;

static void *write_blocks(void *unused)
{
    for (uint32_t value = 1; value <= WRITES; value++) {
        seqlock_write_begin(&block_lock);
        for (size_t i = 0; i < WORDS; i++) {
            atomic_store_explicit(&words[i], value, memory_order_relaxed);
            if (value % 100000 == 0 && i == WORDS / 2)
                sched_yield(); /* so that a reader gets its chance on one core too */
        }
        seqlock_write_end(&block_lock);
    }
    writer_is_done = true;
    return unused;
}

TEST(a_seqlock_never_passes_a_torn_block)
{
    pthread_t writer;
    unsigned passed = 0, torn = 0;
    assert_int_equal(pthread_create(&writer, NULL, write_blocks, NULL), 0);
    while (!writer_is_done || !passed) {
        uint32_t ticket = seqlock_read_begin(&block_lock);
        uint32_t first = atomic_load_explicit(&words[0], memory_order_relaxed);
        uint32_t last = atomic_load_explicit(&words[WORDS - 1], memory_order_relaxed);
        if (seqlock_read_end(&block_lock, ticket)) {
            passed++;
            torn += first != last;
        }
    }
    pthread_join(writer, NULL);
    assert_int_equal(torn, 0);

    /* A write that overlaps a read fails it, and so does one whose writer has died. */
    uint32_t ticket = seqlock_read_begin(&block_lock);
    seqlock_write_begin(&block_lock);
    assert_false(seqlock_read_end(&block_lock, seqlock_read_begin(&block_lock)));
    seqlock_write_begin(&block_lock);
    seqlock_write_end(&block_lock);
    assert_false(seqlock_read_end(&block_lock, ticket));
    assert_true(seqlock_read_end(&block_lock, seqlock_read_begin(&block_lock)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(audio_passes_whole_while_settings_change),
        cmocka_unit_test(a_seqlock_never_passes_a_torn_block),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
