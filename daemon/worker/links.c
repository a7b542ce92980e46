#include "worker/links.h"

#include <stdlib.h>

#include "backend/realtime.h"
#include "common/now.h"

/* A fade takes 10 ms, but may have to wait for a long period, or for another fade. */
#define MAX_FADE_S 0.4
#define FADE_POLL_S 0.005

#define EACH_LINK(l, all)                                       \
    for (struct worker_link *const *slot_ = (all)->slots, *(l); \
         slot_ < (all)->slots + MAX_WORKER_LINKS; slot_++)      \
        if (((l) = *slot_))

static struct worker_link *find(const struct links *all, uint32_t id)
{
    EACH_LINK (l, all)
        if (l->id == id)
            return l;
    return NULL;
}

static void free_link(struct worker_link *l)
{
    if (l->mixer.link)
        predesign_end(&l->predesign, l->mixer.link);
    link_free(l->mixer.link);
    link_memory_unmap(l->mixer.memory, l->mixer.channels);
    free(l);
}

/* A ring is sized for the highest rate, so only the part that this rate uses is brought in. */
static void prefault_ring(struct worker_link *l, uint32_t rate_hz)
{
    for (unsigned c = 0; c < l->mixer.channels && rate_hz && rate_hz != l->prefaulted_rate_hz; c++)
        realtime_prefault(ring_channel(link_memory_ring(l->mixer.memory), c),
                          ring_capacity(rate_hz) * sizeof(float));
    l->prefaulted_rate_hz = rate_hz;
}

/* Returns NULL when out of memory. */
static struct worker_link *new_link(const struct audio *a, const struct link_command *command,
                                    int fd)
{
    struct worker_link *l = realtime_allocate(sizeof *l);
    if (!l)
        return NULL;
    l->id = command->id;
    l->settings = command->settings;
    l->applied_serial = command->settings.serial;
    l->mixer.channels = command->channels;
    for (unsigned c = 0; c < command->channels; c++)
        l->mixer.map[c] = command->map[c];
    l->mixer.memory = link_memory_map(fd, command->channels);
    if (l->mixer.memory)
        realtime_prefault(l->mixer.memory, sizeof *l->mixer.memory + ring_bytes(0));
    if (l->mixer.memory && a->host.side == TO)
        l->mixer.link = link_new(link_memory_ring(l->mixer.memory), &l->mixer.memory->report,
                                 &command->settings);
    if (l->mixer.memory && (l->mixer.link || a->host.side == FROM))
        return l;
    free_link(l);
    return NULL;
}

static struct worker_link *attach(struct links *all, const struct link_command *command, int fd,
                                  bool is_open)
{
    struct audio *a = all->audio;
    size_t slot = 0;
    while (slot < MAX_WORKER_LINKS && all->slots[slot])
        slot++;
    struct worker_link *l = slot < MAX_WORKER_LINKS ? new_link(a, command, fd) : NULL;
    if (!l)
        return NULL;
    if (l->mixer.link && !is_open)
        predesign_begin(&l->predesign, command);
    if (a->host.side == FROM)
        prefault_ring(l, a->rate_hz);
    for (unsigned c = 0; c < command->channels; c++) {
        a->host.channel_is_used[command->map[c]] = true;
        if (command->map[c] == 1) /* a mono card's one channel stands for it */
            a->host.channel_is_used[0] = true;
    }
    l->mixer.silence_level = command->silence_level;
    all->slots[slot] = l;
    all->has_new_memory = true;
    a->links[slot] = &l->mixer;
    if (slot >= a->link_span)
        a->link_span = slot + 1;
    return l;
}

/* A sink's link fades to a gain of zero, under a serial that no command has. A source's link
 * announces its end, so that the sink counts no underrun. */
static void begin_fade_out(struct worker_link *l)
{
    struct link_settings silent = l->settings;
    silent.gain = 0;
    silent.serial = ~silent.serial;
    l->fade_ends_s = now_s() + MAX_FADE_S;
    if (l->mixer.link)
        link_set(l->mixer.link, &silent);
    else
        ring_end(link_memory_ring(l->mixer.memory));
}

static bool has_faded_out(struct worker_link *l)
{
    return !l->mixer.link || l->mixer.memory->report.state < LINK_LOCKING ||
           now_s() >= l->fade_ends_s || link_service(l->mixer.link) == ~l->settings.serial;
}

bool links_follow(struct links *all, const struct worker_command *command, const int *fds,
                  bool is_open)
{
    bool has_all = true;
    EACH_LINK (l, all) {
        bool is_wanted = false;
        for (size_t i = 0; i < command->link_count; i++)
            is_wanted |= command->links[i].id == l->id;
        if (!is_wanted && l->attachment == LINK_ATTACHED) {
            l->attachment = LINK_FADING_OUT;
            begin_fade_out(l);
        }
    }
    for (size_t i = 0; i < command->link_count; i++) {
        const struct link_command *wanted = &command->links[i];
        struct worker_link *l = find(all, wanted->id);
        l = l ? l : attach(all, wanted, fds[i], is_open);
        close(fds[i]);
        has_all &= l != NULL;
        if (!l)
            continue;
        if (wanted->settings.gain != l->settings.gain)
            l->mixer.has_new_gain = true;
        l->settings = wanted->settings;
        l->mixer.silence_level = wanted->silence_level;
        if (l->mixer.link)
            link_set(l->mixer.link, &l->settings);
    }
    return has_all;
}

/* Takes a link that is on its way out one step further. */
static void retire(struct links *all, size_t slot, bool is_running)
{
    struct audio *a = all->audio;
    struct worker_link *l = all->slots[slot];
    if (l->attachment == LINK_FADING_OUT && (!is_running || has_faded_out(l))) {
        a->links[slot] = NULL;
        l->detached_at = a->half_cycles;
        l->attachment = LINK_DETACHED;
    }
    if (l->attachment == LINK_DETACHED &&
        (l->detached_at % 2 == 0 || l->detached_at != a->half_cycles)) {
        all->slots[slot] = NULL;
        free_link(l);
    }
}

bool links_service(struct links *all, bool is_running)
{
    bool is_in_effect = true;
    for (size_t slot = 0; slot < MAX_WORKER_LINKS; slot++) {
        struct worker_link *l = all->slots[slot];
        if (l && l->attachment != LINK_ATTACHED) {
            retire(all, slot, is_running);
            is_in_effect &= !all->slots[slot];
        } else if (l) {
            uint32_t before = l->applied_serial;
            if (is_running && l->mixer.link)
                predesign_end(&l->predesign, l->mixer.link);
            l->applied_serial =
                is_running && l->mixer.link ? link_service(l->mixer.link) : l->settings.serial;
            all->has_new_memory |= l->applied_serial != before;
            is_in_effect &= l->applied_serial == l->settings.serial;
        }
    }
    return is_in_effect;
}

bool links_are_fading_out(const struct links *all)
{
    EACH_LINK (l, all)
        if (l->attachment != LINK_ATTACHED)
            return true;
    return false;
}

static void report_sink(const struct worker_link *l, struct link_status *status)
{
    const struct link_report *report = &l->mixer.memory->report;
    const struct ring *ring = link_memory_ring(l->mixer.memory);
    status->state = report->state;
    status->unlock_reason = report->unlock_reason;
    status->source_has_ended = ring->run && ring->ended_run == ring->run;
    status->applied_serial = l->applied_serial;
    status->latency_s = report->latency_s;
    status->min_latency_s = report->min_latency_s;
    status->total_s = report->total_s;
    status->base_s = report->base_s;
    if (status->base_s > 0)
        status->growth_s = fmax(report->latency.auto_s - status->base_s, 0);
    else if (l->settings.latency_s > 0 && !l->settings.in_group)
        status->growth_s = 0;
    status->lateness_s = report->latency.lateness_s;
    status->xruns = report->underruns + report->overruns;
    status->clipping_peak = l->mixer.memory->sink_meter.clipping_peak;
}

void links_report(struct links *all)
{
    struct backend_host *host = &all->audio->host;
    for (size_t i = 0; i < host->command->link_count; i++) {
        struct link_status *status = &host->status->links[i];
        struct worker_link *l = find(all, status->id);
        if (!l)
            continue;
        l->mixer.external_latency_s =
            (float)(status->device_latency_s + host->command->links[i].extra_latency_s);
        l->mixer.behind_clients = status->behind_clients;
        double sound_s = l->mixer.memory->source_meter.sound_s;
        if (l->mixer.link)
            report_sink(l, status);
        else
            status->silent_since_s = now_s() - sound_s < SOUND_HOLD_S ? INFINITY : sound_s;
    }
}

void links_observe_rate(const struct links *all, struct rate_observation *seen)
{
    EACH_LINK (l, all) {
        seen->has_bad_rate |= l->mixer.memory->report.state == LINK_BAD_RATE;
        seen->is_locked |= l->mixer.memory->report.state == LINK_LOCKED;
    }
}

void links_prefault(struct links *all)
{
    const struct audio *a = all->audio;
    uintptr_t stack_frame = a->stack_frame;
    if (stack_frame != all->prefaulted_stack_frame && a->rate_hz) {
        realtime_prefault_stack(all->prefaulted_stack_frame = stack_frame);
        realtime_prefault_code();
        all->has_new_memory = true;
    }
    EACH_LINK (l, all) {
        size_t floats = (size_t)(a->host.side == TO ? l->mixer.channels : 1) * a->period_frames;
        if (floats > all->prefaulted_scratch_floats)
            realtime_prefault(a->scratch,
                              (all->prefaulted_scratch_floats = floats) * sizeof(float));
        prefault_ring(l, link_memory_ring(l->mixer.memory)->rate_hz);
    }
}

void links_prepare_to_close(struct links *all)
{
    const struct audio *a = all->audio;
    bool had_sound = false;
    EACH_LINK (l, all) {
        had_sound |= l->mixer.link && l->mixer.memory->report.state >= LINK_LOCKING;
        begin_fade_out(l);
    }
    for (bool has_faded = false; !has_faded;) {
        has_faded = true;
        EACH_LINK (l, all)
            has_faded &= has_faded_out(l);
        if (!has_faded)
            sleep_s(FADE_POLL_S);
    }
    if (had_sound &&
        a->rate_hz) /* the cycle that ended the fade is still on its way through the server */
        sleep_s(fmin(2.0 * a->period_frames / a->rate_hz, MAX_FADE_S));
}

void links_resume_after_close(struct links *all)
{
    EACH_LINK (l, all) {
        if (l->mixer.link) {
            link_set(l->mixer.link, &l->settings);
            link_reset_sink(l->mixer.link);
        }
    }
}
