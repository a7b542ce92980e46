#include "daemon/checks.h"

#include "daemon/user.h"
#include "policy/bridge_status.h"
#include "support/testing.h"

/* Returns what the bridge's sink was last told about its link, or NULL. */
static const struct link_command *command_of(const struct bridge *b, enum side side)
{
    const struct fake_worker *w = worker_of(b, side);
    for (size_t i = 0; w && i < w->command.link_count; i++)
        if (w->command.links[i].id == b->link_id)
            return &w->command.links[i];
    return NULL;
}

static double wanted_gain(enum recipe_index index)
{
    const struct wish *wish = &account.wishes[index];
    return wish->is_muted || wish->volume_is_muted
               ? 0
               : pow(10, (wish->gain_db + wish->volume_db) / 20);
}

void check_always(void)
{
    for (enum recipe_index i = 0; i < RECIPES; i++) {
        const struct link_command *link = command_of(user_bridge(i), TO);
        if (link)
            assert_at_most(link->settings.gain, wanted_gain(i) + 1e-12);
    }
}

static bool is_usable(struct place at)
{
    if (at.card == NONE)
        return world.servers[at.server].runs;
    const struct fake_card *card = &world.cards[at.card];
    return card->is_plugged && !card->is_busy && !card->is_claimed;
}

static bool can_play(enum recipe_index index)
{
    return user_wants(index) && is_usable(recipes[index].at[FROM]) &&
           is_usable(recipes[index].at[TO]);
}

/* Tells whether a bridge that can play may have given up its card for lack of sound. */
static bool may_be_released(enum recipe_index index)
{
    if (recipes[index].at[TO].card != AMP || !user_wants(RADIO))
        return false;
    for (enum recipe_index i = 0; i < RECIPES; i++)
        if (recipes[i].at[TO].card == AMP && user_wants(i) && is_usable(recipes[i].at[FROM]) &&
            wanted_gain(i) > 0 && isinf(world.silent_since_s))
            return false;
    return true;
}

/* Each cause that the reason gives for one side must be true, and a true cause must be given. */
static bool check_cause(enum recipe_index index, enum side side, const char *reason)
{
    struct place at = recipes[index].at[side], peer = recipes[index].at[other_side(side)];
    const struct fake_card *card = at.card == NONE ? NULL : &world.cards[at.card];
    const char *start = strstr(reason, side == FROM ? "from: " : "to: ");
    char text[sizeof(struct message)];
    snprintf(text, sizeof text, "%.*s", start ? (int)strcspn(start, ";") : 0, start ? start : "");
    const struct {
        const char *words;
        bool is_true, is_cause;
    } claims[] = {
        {"is not running", !card && !is_usable(at), true},
        {"is not there", card && !card->is_plugged, true},
        {"is busy", card && card->is_busy, true},
        {"a higher claim", card && card->is_claimed, true},
        {"is released", side == TO && may_be_released(index), true},
        {"until the server runs", card && peer.card == NONE && !is_usable(peer), false},
        {"until the other card", peer.card != NONE && !world.cards[peer.card].is_plugged, false},
    };
    for (size_t i = 0; i < COUNT(claims); i++) {
        if (strstr(text, claims[i].words) && !claims[i].is_true)
            fail_msg("bridge %u gives a false reason: %s", index, reason);
        if (strstr(text, claims[i].words))
            return claims[i].is_cause;
    }
    if (start)
        fail_msg("bridge %u gives an unknown reason: %s", index, reason);
    return false;
}

/* No end may follow the desktop's default into a device that its own sound passes. `across`
 * feeds server b, where `radio` is a speaker. */
static void check_feedback(enum recipe_index index, const struct fake_worker *w)
{
    const struct bridge *b = user_bridge(index), *downstream = user_bridge(RADIO);
    bool has_own = false, has_downstream = false;
    for (size_t i = 0; w->server && i < COUNT(w->command.feedback_devices); i++) {
        has_own |=
            w->command.feedback_devices[i] == text_hash(b->sides[w->spec.side].end->desktop.name);
        has_downstream |= w->command.feedback_devices[i] == text_hash("radio");
    }
    assert_int_equal(has_own, w->server != NULL);
    if (index != RADIO)
        assert_int_equal(has_downstream, downstream && index == ACROSS && w->spec.side == FROM);
}

static void check_state(enum recipe_index index, const struct bridge *b)
{
    bool has_cause = check_cause(index, FROM, b->status.reason.text);
    has_cause |= check_cause(index, TO, b->status.reason.text);
    if (has_cause ? b->status.state != BRIDGE_WAITING
                  : !can_play(index) || b->status.state != BRIDGE_LOCKED)
        fail_msg("%s is %s: %s", b->config.name, bridge_state_name(b->status.state),
                 b->status.reason.text);
    if (has_cause)
        return;
    assert_string_equal(b->status.note.text, "");
    assert_near(command_of(b, TO)->settings.gain, wanted_gain(index), 1e-12);
    assert_int_equal(b->channels, index >= MIC ? 1 : 2);
    for (enum side side = FROM; side < SIDES; side++) {
        const struct fake_worker *w = worker_of(b, side);
        struct place at = recipes[index].at[side];
        unsigned highest = at.first_channel + b->channels;
        assert_int_equal(command_of(b, side)->map[0], at.first_channel);
        assert_true(w->card
                        ? w->card == &world.cards[at.card] && w->status.end.open_channels >= highest
                        : w->server == &world.servers[at.server] && w->port_count >= highest);
        check_feedback(index, w);
        assert_near(w->command.stored_drift, w->card ? w->card->drift : w->server->drift, 1e-9);
        if (w->server)
            assert_int_equal(w->command.ports[at.first_channel].is_physical, index != ACROSS);
    }
}

/* Tells whether the user or the config has asked for this connection of one of a bridge's ends. */
static enum intent intent_for(enum recipe_index index, enum side side, enum port_index port)
{
    const struct wish *wish = &account.wishes[index];
    if ((int)port == recipes[index].at[side].configured_port)
        return WANTED;
    if (side != user_patch_side(index))
        return UNWANTED;
    if (port == RECORDER)
        return wish->recorder && wish->recorder == world.servers[SERVER_A].recorder ? WANTED
                                                                                    : UNWANTED;
    return port == user_patch_port(side) ? wish->connection : UNWANTED;
}

static void check_connections(enum recipe_index index, const struct bridge *b, enum side side)
{
    const struct fake_worker *w = worker_of(b, side);
    for (enum port_index port = 0; w && w->server && port < PORTS; port++) {
        enum intent intent = intent_for(index, side, port);
        bool is_connected = w->is_connected[recipes[index].at[side].first_channel][port];
        if (is_connected ? intent == UNWANTED
                         : intent == WANTED && b->status.state == BRIDGE_LOCKED)
            fail_msg("%s is%s connected to %s", b->config.name, is_connected ? "" : " not",
                     port_names[port]);
    }
}

/* Returns what a member needs when there has been no fault. */
static double need_s(enum recipe_index index)
{
    const struct place *at = recipes[index].at;
    if (at[TO].card == NONE)
        return fake_base_s(world.servers[at[TO].server].period_frames) +
               world.cards[at[FROM].card].latency_s;
    return fake_base_s(FAKE_CARD_PERIOD_FRAMES) + world.cards[at[TO].card].latency_s +
           (account.wishes[index].is_added ? 0 : account.wishes[index].extra_latency_s);
}

/* Members that play have one total. With every member playing and no growth, it is the largest
 * need. */
static void check_group(enum recipe_index first, enum recipe_index second)
{
    const struct bridge *a = user_bridge(first), *b = user_bridge(second);
    if (!a || !b || a->status.state != BRIDGE_LOCKED || b->status.state != BRIDGE_LOCKED)
        return;
    double largest_s = fmax(need_s(first), need_s(second));
    double growth_s = a->growth.link_s + a->growth.buffer_s + b->growth.link_s + b->growth.buffer_s;
    assert_near(a->sides[TO].link.total_s, b->sides[TO].link.total_s, 1e-7);
    assert_between(a->sides[TO].link.total_s, largest_s - 1e-7, largest_s + growth_s + 0.5e-3);
}

static void check_leaks(void)
{
    unsigned ends = 0, shared = 0, worker_count = 0, links = 0, linked = 0;
    uint64_t useful_cards = 0, open_cards = 0;
    for (enum recipe_index i = 0; i < RECIPES; i++) {
        for (enum side side = FROM; side < SIDES && user_wants(i); side++) {
            struct place at = recipes[i].at[side], peer = recipes[i].at[other_side(side)];
            ends += !(at.shared && shared >> at.shared & 1);
            shared |= 1U << at.shared;
            bool has_use = peer.card == NONE ? is_usable(peer) : world.cards[peer.card].is_plugged;
            if (at.card != NONE && world.cards[at.card].is_plugged && has_use)
                useful_cards |= UINT64_C(1) << world.cards[at.card].card.number;
        }
        linked += user_wants(i) && user_bridge(i)->link_id;
    }
    EACH_WORKER(w)
    {
        worker_count++;
        open_cards |= w->card ? UINT64_C(1) << w->card->card.number : 0;
        assert_true(!w->card || !w->card->is_claimed);
    }
    for (const struct fake_link *link = world.links; link < world.links + MAX_FAKE_LINKS; link++)
        links += link->users > 0;
    assert_int_equal(worker_count, ends);
    assert_int_equal(world.end_memories, ends);
    assert_int_equal(links, linked);
    assert_int_equal(world.reserved.open, open_cards);
    assert_int_equal(world.reserved.wanted & ~useful_cards, 0);
}

/* A bridge that played at the last check and plays now has kept its link and its workers, unless a
 * step concerned it, or its card had to be opened with more channels. */
static void check_undisturbed(enum recipe_index index, const struct bridge *b)
{
    static struct {
        uint32_t link_id;
        pid_t pids[SIDES];
        unsigned source_channels;
    } before[RECIPES];
    bool plays = b && b->status.state == BRIDGE_LOCKED;
    unsigned source_channels = plays ? worker_of(b, FROM)->status.end.open_channels : 0;
    if (plays && before[index].link_id && !(account.disturbed >> index & 1)) {
        assert_int_equal(b->link_id, before[index].link_id);
        assert_int_equal(worker_of(b, TO)->pid, before[index].pids[TO]);
        if (source_channels <= before[index].source_channels)
            assert_int_equal(worker_of(b, FROM)->pid, before[index].pids[FROM]);
    }
    before[index].link_id = plays ? b->link_id : 0;
    before[index].source_channels = source_channels;
    for (enum side side = FROM; side < SIDES && plays; side++)
        before[index].pids[side] = worker_of(b, side)->pid;
}

void check_settled(void)
{
    size_t count = 0;
    for (enum recipe_index i = 0; i < RECIPES; i++) {
        const struct bridge *b = user_bridge(i);
        if (user_wants(i) != (b != NULL))
            fail_msg("bridge %u %s", i, b ? "is live unasked" : "is missing");
        check_undisturbed(i, b);
        if (!b)
            continue;
        count++;
        check_state(i, b);
        check_connections(i, b, FROM);
        check_connections(i, b, TO);
    }
    assert_int_equal(supervisor.model.bridge_count, count);
    check_group(DEN, KITCHEN);
    check_group(LOW, HIGH);
    check_leaks();
    account.disturbed = 0;
}

void check_stopped(void)
{
    for (const struct fake_worker *w = workers; w < workers + MAX_FAKE_WORKERS; w++)
        assert_int_equal(w->pid, 0);
    for (const struct fake_link *link = world.links; link < world.links + MAX_FAKE_LINKS; link++)
        assert_int_equal(link->users, 0);
    assert_int_equal(world.end_memories, 0);
    assert_int_equal(world.reserved.wanted, 0);
}

/* What a member needed when it last ran may be kept, so a latency is described only if all of its
 * group play. */
void describe_daemon(char *text, size_t size)
{
    FILE *out = fmemopen(text, size, "w");
    fputs("bridges:\n", out);
    for (enum recipe_index i = 0; i < RECIPES; i++) {
        const struct bridge *b = user_bridge(i);
        if (!b)
            continue;
        bool is_whole = b->status.state == BRIDGE_LOCKED;
        for (enum recipe_index k = 0; k < RECIPES && recipes[i].group; k++)
            if (user_wants(k) && recipes[k].group &&
                strcmp(recipes[k].group, recipes[i].group) == 0)
                is_whole &= can_play(k);
        fprintf(out, "%s: %s, gain %g, latency %.6f\n", b->config.name,
                bridge_state_name(b->status.state), b->config.gain_db,
                is_whole ? b->sides[TO].link.latency_s : 0);
    }
    fclose(out);
}
