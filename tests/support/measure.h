/* Puts tones through a resampler, ours or a peer's. */
#ifndef VERNIER_MEASURE_H
#define VERNIER_MEASURE_H

#include "support/tone.h"
#include "vernier.h"

/* A resampler, in whatever layout of channels it likes best. */
struct subject {
    void *state;
    void (*set_ratio)(void *state, double out_per_in);
    /* Takes all the input; `room` is ample. Returns the frames made. */
    size_t (*push)(void *state, float *in, size_t frames, float *out, size_t room);
    void (*close)(void *state);
};

struct trial {
    double rate_in, rate_out, drift_ppm;
    double seconds; /* of each tone */
};

struct quality {
    double thdn_db, ripple_db; /* the worst of tones up to the passband's edge */
    double alias_db;           /* the worst of those that would fold into it; else -infinity */
};

/* Ends the program if the design is refused. */
struct subject subject_of_design(const struct vernier_design *design, const struct trial *trial,
                                 unsigned channels);

double trial_ratio(const struct trial *trial);
double trial_top_hz(const struct trial *trial);

/* These take a subject of one channel. */
struct tone measure_tone(const struct subject *s, const struct trial *trial, double hz);
double measure_leak_db(const struct subject *s, const struct trial *trial, double hz);
struct quality measure_quality(const struct subject *s, const struct trial *trial);

struct quality measure_design(const struct vernier_design *design, const struct trial *trial);

#endif
