/* The real link between two modelled sound cards, in virtual time.
 *
 * The source samples a tone and a slow wave, each in quadrature, on the true timeline. So any frame
 * that comes out tells exactly how long it took, and nothing is taken on the link's own word. A dry
 * run has no audio, and is thirty times as fast: it looks up when the frame being read was sampled.
 */
#ifndef VERNIER_SIM_H
#define VERNIER_SIM_H

#include "link/link.h"
#include "link/shared_clock.h"
#include "sim/analyser.h"

#define SIM_BLOCKS 1024

enum jitter {
    JITTER_DEFAULT,
    JITTER_NONE,
    JITTER_QUIET,
    JITTER_HEAVY,
    JITTER_RECORDED,
    JITTER_NETWORK
};

enum shape {
    SHAPE_RISE,
    SHAPE_FALL,
    SHAPE_BLOCKS,
    SHAPE_SINE,
    SHAPE_TRIANGLE,
    SHAPE_JUMPS,
    SHAPES
};

/* The card's pointer lags its converter by 0 to `size_s`. */
struct wander {
    enum shape shape;
    double size_s, cycle_s;
};

/* Zeros give 48 kHz, periods of 256, a true crystal, and the usual jitter. */
struct sim_card {
    uint32_t rate_hz, period_frames;
    double ppm, ramp_ppm_per_s;
    double change_at_s, change_ppm, change_lateness_s; /* both last */
    double grid_s;                                     /* it wakes only on multiples of this */
    double burst_s; /* it delivers only then, but timestamps each period rightly */

    /* With a grid: the card is on USB, and its pointer is read in one cycle of so many. As with
     * snd-usb-audio, the pointer moves on the bus's clock, to the last whole frame. */
    double bus_ppm;
    double
        settling_s; /* its timestamps start this late, until feedback has centred its own buffer */
    unsigned pointer_every;

    bool by_pointer; /* its timestamps come from a fine pointer, and not from wake-ups */

    enum jitter jitter;
    struct wander wander;
    double external_latency_s; /* between its cycles and its converter */

    /* The part of a period that clients take first, give or take a fifth. */
    double load, change_load;

    double collide_s;     /* from `change_at_s`, another thread slides across its wake-ups, */
    double collide_for_s; /* which come later and later, by up to this, over this long */

    /* Faults: `faults` of them, at random within each `fault_every_s`. */
    unsigned faults;
    double first_fault_s, fault_every_s;
    double lose_s;         /* this much audio is lost, in whole periods */
    double packet_s;       /* or this much, unnoticed, in a USB packet */
    double stall_s;        /* or it only comes this late, and catches up */
    double shift_s;        /* or another driver takes over, this much later and earlier by turns */
    uint32_t brief_frames; /* or its period becomes this and changes back, with nothing lost */
    bool unnoticed;        /* the end does not know of the loss */
    bool new_worker;       /* after the loss, the sink is a new process */
    uint32_t new_rate_hz, new_period_frames;
};

struct sim;

struct sim_setup {
    struct sim_card source, sink;
    double seconds;  /* 60 */
    double settle_s; /* 20; the steady figures are taken from then on */
    double latency_s;
    double tone_hz; /* 997 */
    bool one_clock;
    bool dry;
    double remembered_ppm; /* the source's, from another day; 0 for none */
    bool old; /* the machine has been up for a year, and every 32-bit counter is about to wrap */

    /* Called after each pull, on what stands for the other thread. */
    void (*visit)(struct sim *sim, void *context);
    void *context;
};

struct sim_end {
    struct sim_card card;
    uint64_t seed;
    double true_s, wake_s, timestamp_s; /* of its next cycle */
    double frame_s;                     /* the true length of a frame in it */
    double fault_at_s, shift_s, wander_phase;
    uint32_t frame_pos, clock_id, frames;
    struct shared_clock shared_clock;
    size_t recording_at;
    unsigned cycles;
    bool discontinuity, no_timestamp;
};

/* When the frames from `start` on were sampled. */
struct sim_block {
    int64_t start;
    double first_s, frame_s;
};

struct sim {
    struct sim_setup setup;
    struct sim_end source, sink;
    struct ring *ring;
    struct link *link;
    struct link_settings settings;
    struct link_report report;
    struct clock_record clocks[2];
    struct sim_block blocks[SIM_BLOCKS];
    size_t block_count;
    struct analyser analyser;
    bool after_gap;
    double now_s;
    double delay_s; /* of the last block, measured; NaN when it was silent or fading */
    struct sim_result result;
};

/* True while a call that belongs to the audio thread runs. */
extern bool sim_in_audio_path;

/* The link and ring are gone when it returns; the report and result stay. */
void sim_run(struct sim *sim, const struct sim_setup *setup, uint64_t seed);

/* The same in steps, each of which is one wake-up. */
void sim_start(struct sim *sim, const struct sim_setup *setup, uint64_t seed);
double sim_next_s(const struct sim *sim);
void sim_step(struct sim *sim);
void sim_stop(struct sim *sim);

/* As when its process is replaced. */
void sim_restart_sink(struct sim *sim);

#endif
