/* The links that a worker has attached. The main thread adds and removes them while the audio
 * thread runs, and no link's coming or going costs another a sample. */
#ifndef VERNIER_WORKER_LINKS_H
#define VERNIER_WORKER_LINKS_H

#include "policy/true_rate.h"
#include "worker/audio.h"
#include "worker/predesign.h"

enum attachment {
    LINK_ATTACHED,
    LINK_FADING_OUT, /* it is no longer in the command */
    LINK_DETACHED,   /* it is freed once the audio thread's present cycle is over */
};

struct worker_link {
    struct mixer_link mixer;
    uint32_t id;
    enum attachment attachment;
    struct link_settings settings; /* as commanded */
    uint32_t applied_serial;       /* see link_service() */
    double fade_ends_s;            /* it is detached by then, whether its fade has ended or not */
    uint32_t detached_at;          /* the audio thread's `half_cycles` at that moment */
    uint32_t prefaulted_rate_hz;   /* the source's rate for which the ring's pages are in */
    struct predesign predesign;
};

/* Zeros start it, apart from `audio`. A link has the same slot here and there. */
struct links {
    struct audio *audio;
    struct worker_link *slots[MAX_WORKER_LINKS];
    size_t prefaulted_scratch_floats; /* how much of the scratch buffer has its pages in */
    uintptr_t prefaulted_stack_frame; /* see struct audio; 0 while the end is closed */
    bool has_new_memory;              /* something was allocated that is not yet locked */
};

/* Attaches the command's new links, passes its settings on, and starts to fade out the links that
 * it no longer has. It closes `fds`, which has one descriptor for each of its links. Returns false
 * if a link cannot be attached, for lack of memory. */
bool links_follow(struct links *all, const struct worker_command *command, const int *fds,
                  bool is_open);

/* Hands new filters to the audio thread, and frees the links that have faded out. `is_running` says
 * whether the audio thread is at work. Returns whether all that was commanded is in effect. */
bool links_service(struct links *all, bool is_running);

bool links_are_fading_out(const struct links *all);

/* Passes what the backend has found out about each link to the audio thread, and fills in the rest
 * of the links' statuses. */
void links_report(struct links *all);

/* Sets whether any link is locked, and whether any finds its clocks too far apart. */
void links_observe_rate(const struct links *all, struct rate_observation *seen);

/* Brings in the pages that the audio thread may come to use: its code and stack, and the parts of
 * the rings and of the scratch buffer that its rates and period call for. */
void links_prefault(struct links *all);

/* Call these before and after the end is closed on purpose. The first fades a sink's links out, and
 * waits for that. */
void links_prepare_to_close(struct links *all);
void links_resume_after_close(struct links *all);

#endif
