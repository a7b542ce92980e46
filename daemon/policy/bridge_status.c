#include "policy/bridge_status.h"

#include <math.h>
#include <string.h>

#include "config/address.h"
#include "policy/bridge_plan.h"
#include "policy/groups.h"
#include "policy/server_driver.h"
#include "policy/suspend.h"

/* With both ends running, the first frames may take this long before their lack is a reason. */
#define FIRST_FRAMES_S 1.0

/* The first sound may take this long, and this many periods of each end more. */
#define FIRST_SOUND_S 4.0
#define FIRST_SOUND_PERIODS 8

/* A server is blamed if it has had XRUN_HISTORY xruns within this time. */
#define XRUNS_WITHIN_S 10

#define MAX_READY_WAIT_S 3

const char *bridge_state_name(enum bridge_state state)
{
    static const char *const names[] = {"waiting", "locking", "locked"};
    return names[state];
}

/* Appends "from: text" or "to: text", unless the text is empty or is there already. */
static void add_side(struct message *m, enum side side, const char *text)
{
    if (text[0] && !strstr(m->text, text))
        message_add(m, "%s%s: %s", m->text[0] ? "; " : "", side_name(side), text);
}

/* Sets a note if a card gives the bridge other channels than the user may expect. */
static void note_channels(const struct bridge *b, enum side side, struct message *note)
{
    const struct bridge_config *config = &b->config;
    const struct device_caps *caps = &b->sides[side].caps;
    bool takes_default = config->channel_rule == CHANNELS_UP_TO && !config->end[TO].port_count;
    bool is_sole_source = side == FROM && b->sides[side].end->member_count == 1;
    bool has_any_count = caps->is_loopback && !caps->follows_player; /* nobody has chosen one yet */
    if (is_sole_source && !has_any_count &&
        (takes_default || config->channel_rule == CHANNELS_ALL) &&
        caps->own_channels > b->channels) {
        message_set_end(note, &config->end[side],
                        "has %u channels, and all but the first %u are left out%s",
                        caps->own_channels, b->channels,
                        takes_default ? "; set channels, or choose with from_channels" : "");
    } else if (config->channel_rule == CHANNELS_WISHED && b->channels < config->channels &&
               caps->channels && caps->channels_at_any_rate < config->channels) {
        message_set_end(note, &config->end[side],
                        "has only %u of the %u channels that were asked for", caps->own_channels,
                        config->channels);
    }
}

/* Collects what the ends say. An end that runs can only add a note. The causes come first in the
 * reason, and then the suspensions that follow from them. */
static void collect(const struct bridge *b, struct bridge_status *status)
{
    for (enum side side = FROM; side < SIDES; side++) {
        const struct bridge_side *own = &b->sides[side];
        const char *text = end_text(own->end);
        if (!end_is_running(own->end)) {
            add_side(&status->reason, side, text);
            status->is_starting |=
                !text[0] && (!own->end->suspend_reason || !own->end->has_reported);
            continue;
        }
        struct message note = own->link.note;
        if (!note.text[0] && !text[0])
            note_channels(b, side, &note);
        add_side(&status->note, side, note.text[0] ? note.text : text);
    }
    for (enum side side = FROM; side < SIDES; side++) {
        struct message warning;
        if (!end_is_open(b->sides[side].end) && status->reason.text[0] &&
            address_is_list(&b->config.end[side], &warning))
            message_add(&status->reason, "; %s", warning.text);
    }
    if (b->life == BRIDGE_BLOCKED) {
        message_add(&status->reason, "%s%s", status->reason.text[0] ? "; " : "", b->blocked.text);
        status->is_starting = false;
    }
    for (enum side side = FROM; side < SIDES; side++) {
        const struct end *e = b->sides[side].end;
        struct message why;
        if (suspend_reason_text(e->suspend_reason) && !end_text(e)[0]) {
            message_set_end(&why, &b->config.end[side], "%s",
                            suspend_reason_text(e->suspend_reason));
            add_side(&status->reason, side, why.text);
        }
    }
}

/* Tells whether the bridge only waits for a player, or for sound to bring its card back. */
static bool is_idle(const struct bridge *b)
{
    const struct end *from = b->sides[FROM].end, *to = b->sides[TO].end;
    bool lacks_player = from->status.open_error == OPEN_ERROR_NO_PLAYER;
    bool from_is_well = lacks_player || end_is_running(from);
    bool to_is_well = end_is_running(to) || !end_text(to)[0];
    return b->life != BRIDGE_BLOCKED && from_is_well && to_is_well &&
           (lacks_player || to->suspend_reason == SUSPEND_RELEASED);
}

/* If a server keeps having xruns, no setting of ours would help. This sets the message to say so,
 * and returns until when that holds. Otherwise it returns infinity. */
static double blame_server(const struct bridge *b, struct message *m, double now_s)
{
    for (enum side side = FROM; side < SIDES; side++) {
        double oldest_s = b->sides[side].end->xruns_at_s[XRUN_HISTORY - 1];
        if (oldest_s > 0 && now_s < oldest_s + XRUNS_WITHIN_S) {
            message_set_end(m, &b->config.end[side], "%s",
                            server_driver_explain_xruns(b->sides[side].end->status.driver));
            return oldest_s + XRUNS_WITHIN_S;
        }
    }
    return INFINITY;
}

static void explain_rates(const struct bridge *b, struct message *m)
{
    const struct end_status *from = &b->sides[FROM].end->status, *to = &b->sides[TO].end->status;
    if (from->measured_hz == 0 || to->measured_hz == 0)
        return; /* the other worker is about to report */
    double drift = from->measured_hz / from->rate_hz / (to->measured_hz / to->rate_hz) - 1;
    message_set(m,
                "the clocks are %+.0f ppm apart, beyond the limit of %d: from runs at %.0f Hz and "
                "claims %u, to runs at %.0f Hz and claims %u",
                1e6 * drift, MAX_DRIFT_PPM, from->measured_hz, from->rate_hz, to->measured_hz,
                to->rate_hz);
}

/* Both ends run, but there is no sound. This sets the reason once there is one, and returns a
 * deadline. */
static double explain_no_sound(const struct bridge *b, struct message *reason, double now_s)
{
    const struct link_status *link = &b->sides[TO].link;
    double no_frames_s =
        link->state == LINK_NO_SOURCE ? b->running_since_s + FIRST_FRAMES_S : INFINITY;
    double stuck_s = b->no_sound_since_s + FIRST_SOUND_S;
    for (enum side side = FROM; side < SIDES; side++) {
        const struct end_status *status = &b->sides[side].end->status;
        stuck_s += FIRST_SOUND_PERIODS * status->period_frames / fmax(status->rate_hz, 1);
    }
    if (link->state == LINK_BAD_LATENCY && b->total_is_fixed)
        explain_total(reason, b, &b->config, b->total_s);
    else if (link->state == LINK_BAD_LATENCY)
        explain_latency(reason, b->config.latency_s, link->min_latency_s);
    else if (link->state == LINK_BAD_RATE)
        explain_rates(b, reason);
    else if (now_s >= no_frames_s)
        message_set(reason, "from: no audio arrives");
    else if (now_s >= stuck_s)
        message_set(reason, "both ends run, but the audio never comes in time, or never for long; "
                            "raise the latency, or lengthen the periods");
    return reason->text[0] ? INFINITY : fmin(no_frames_s, stuck_s);
}

/* Adds the note on a latency that the link cannot have, or else on clipping. */
static void note_sound(const struct bridge *b, struct message *note)
{
    const struct link_status *link = &b->sides[TO].link;
    const struct bridge_config *config = &b->config;
    if (b->volume.was_lost) {
        message_set(note, "it is muted, because its saved volume could not be read; set one with "
                          "`vernierctl volume`, and unmute it");
    } else if (config->group[0] && link->latency_s >= LATENCY_MAX_S &&
               link->total_s < b->total_s - SAME_TOTAL_S) {
        message_set(note,
                    "the group's total of %.1f ms cannot be met, since a bridge adds %.0f ms at "
                    "most; look for a member with a very long buffer or extra_latency",
                    1e3 * b->total_s, 1e3 * LATENCY_MAX_S);
    } else if (!config->group[0] && config->latency_s > 0 &&
               config->latency_s < link->min_latency_s - 1e-9 &&
               link->applied_serial == b->serial) {
        explain_latency(note, config->latency_s, link->min_latency_s);
        message_add(note, ", so auto stands in");
    } else if (link->clipping_peak > 0 && !note->text[0]) {
        message_set(note, "the sound keeps clipping, by up to %.1f dB; lower gain by that much",
                    ceil(200 * log10((double)link->clipping_peak)) / 10);
    }
}

/* Judges a bridge whose ends both run. Returns a deadline. */
static double judge_link(struct bridge *b, struct bridge_status *status, double now_s)
{
    const struct link_status *link = &b->sides[TO].link;
    bool has_sound = link->id && link->state >= LINK_LOCKING;
    double deadline_s = blame_server(b, has_sound ? &status->note : &status->reason, now_s);
    if (has_sound || status->reason.text[0] || b->had_sound)
        b->no_sound_since_s = now_s;
    else
        deadline_s = explain_no_sound(b, &status->reason, now_s);
    if (b->had_sound && !has_sound)
        deadline_s = now_s; /* the time without sound has only just begun */
    b->had_sound = has_sound;
    if (status->reason.text[0])
        return deadline_s;

    if (has_sound)
        note_sound(b, &status->note);
    bool is_locked =
        has_sound && link->state == LINK_LOCKED && (!bridge_has_total(b) || group_is_met(b));
    status->state = is_locked ? BRIDGE_LOCKED : BRIDGE_LOCKING;
    return deadline_s;
}

double bridge_status_update(struct bridge *b, double now_s)
{
    struct bridge_status *status = &b->status;
    double deadline_s = INFINITY;
    if (status->state != BRIDGE_WAITING)
        b->waiting_since_s = now_s;
    *status = (struct bridge_status){.state = BRIDGE_WAITING, .is_idle = is_idle(b)};
    collect(b, status);
    /* The sink may be the first to tell that the source has stopped on purpose. */
    bool runs = bridge_ends_run(b) && !status->is_idle && !b->sides[TO].link.source_has_ended;
    if (!runs || !b->was_running)
        b->running_since_s = b->no_sound_since_s = now_s;
    b->was_running = runs;
    if (runs)
        deadline_s = judge_link(b, status, now_s);
    if (status->state == BRIDGE_WAITING && !status->reason.text[0]) {
        message_set(&status->reason, "its workers are starting");
        status->is_starting = true;
    }
    return deadline_s;
}

bool bridge_has_sound(const struct bridge *b)
{
    const struct link_status *source = &b->sides[FROM].link;
    return end_is_running(b->sides[FROM].end) && !b->sides[FROM].end->suspend_reason &&
           source->id && isinf(source->silent_since_s) && !bridge_is_muted(b);
}

/* Tells whether the end is still on its way to being open, with its ports, and has not failed. */
static bool is_coming_up(const struct end *e)
{
    if (end_is_open(e))
        return e->status.ready_ports < e->port_count;
    return !e->has_reported || (!end_text(e)[0] && !e->suspend_reason);
}

bool daemon_is_ready(const struct model *m, double started_s, double now_s, double *deadline_s)
{
    bool is_waiting = false;
    for (size_t i = 0; i < m->cards.count; i++)
        is_waiting |= m->cards.cards[i].claim == CLAIM_TOO_NEW;
    for (size_t i = 0; i < m->bridge_count; i++) {
        const struct bridge *b = m->bridges[i];
        for (enum side side = FROM; side < SIDES; side++)
            if (!end_is_card(b->sides[side].end) || b->config.channel_rule != CHANNELS_EXACT)
                is_waiting |= is_coming_up(b->sides[side].end);
    }
    if (!is_waiting || now_s >= started_s + MAX_READY_WAIT_S)
        return true;
    *deadline_s = fmin(*deadline_s, started_s + MAX_READY_WAIT_S);
    return false;
}
