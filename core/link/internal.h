/* The private state of a link, which setup.c and pull.c share. */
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

/* Tells which thread owns `pending` in struct link. Only one config is in transit at a time. */
enum handover {
    HANDOVER_IDLE,    /* the control thread owns it */
    HANDOVER_PENDING, /* the audio thread owns it */
    HANDOVER_DONE,    /* the control thread owns it, and it holds the config that was replaced */
};

/* All that only the audio thread touches. */
struct link_audio {
    struct timing timing;
    struct servo servo;
    struct renderer renderer;
    struct latency_watch watch;
    struct link_config config; /* the one in use */
    bool pending_taken;    /* `config` was swapped with the pending one, and the fade is not over */
    double latency_s;      /* of the voice that plays */
    int64_t end;           /* the voice may read the ring up to this position */
    bool orphaned;         /* the voice is playing the last frames of a run that has ended */
    bool starved;          /* the voice ran out of frames, and no new one has started */
    bool stepped;          /* an end lost frames unannounced, and the delay is not yet corrected */
    bool locked;           /* the rate error was small enough in the last cycle */
    uint64_t step;         /* input frames for each output frame, in units of 1 / FIXED_ONE */
    double margin_s[2];    /* the least audio left in the ring: in this window, and in the last */
    double margin_since_s; /* when this window began */
};

struct link {
    struct ring *ring;
    struct link_report *report;
    struct link_audio audio;

    _Atomic enum handover handover;
    struct link_config pending;
    _Atomic uint32_t sink_rate_hz; /* tells the control thread which rate to design for */

    /* These settings bypass the handover, because a pending config may be waiting for them. */
    _Atomic double total_s;
    _Atomic bool counts_source;
    _Atomic bool counts_sink;
    _Atomic uint32_t growth_resets;

    /* Only the control thread touches these. */
    struct link_settings wanted; /* from link_set() */
    struct link_config latest;   /* the last one that was handed over */
    struct engine *suggested;    /* from link_suggest() */
    uint32_t applied_serial;     /* what link_service() returns */
};

#endif
