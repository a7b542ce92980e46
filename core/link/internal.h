/* A link's insides, shared by the file that sets it up and the one that runs it. */
#ifndef VERNIER_LINK_INTERNAL_H
#define VERNIER_LINK_INTERNAL_H

#include "link/link.h"
#include "link/renderer.h"
#include "link/servo.h"
#include "link/timing.h"

/* Settings, with the engine made for them. */
struct link_config {
    struct link_settings settings;
    struct engine *engine;
};

/* One program is in transit at a time. The side that is named owns `pending`. */
enum handover {
    HANDOVER_IDLE,    /* the other thread */
    HANDOVER_PENDING, /* the audio thread */
    HANDOVER_DONE,    /* the other thread; `pending` now holds the program that was replaced */
};

/* All that the audio thread touches. */
struct link_audio {
    struct timing timing;
    struct servo servo;
    struct renderer renderer;
    struct latency_watch watch;
    struct link_config config;
    bool pending_taken;
    double latency_s; /* of the voice that plays */
    int64_t end;      /* of the frames that the voice may read */
    bool orphaned;    /* the voice is playing out a run that has ended */
    bool starved;     /* it ran out of frames, and has not started again */
    bool stepped;     /* an end lost frames unannounced, and the delay is not yet mended */
    bool locked;
    uint64_t step;
    double margin_s[2], margin_since_s; /* the least, in this window and the last */
};

struct link {
    struct ring *ring;
    struct link_report *report;
    struct link_audio audio;

    _Atomic enum handover handover;
    struct link_config pending;
    _Atomic uint32_t sink_rate_hz;

    /* These do not wait their turn, since a program may be waiting for them. */
    _Atomic double total_s;
    _Atomic bool counts_source, counts_sink;

    /* The other thread's. */
    struct link_settings wanted;
    struct link_config latest; /* the last one offered */
    struct engine *suggested;
    uint32_t applied_serial;
};

#endif
