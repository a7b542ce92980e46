#include "daemon/user.h"

#include "supervisor/hotplug.h"
#include "support/random.h"
#include "support/testing.h"

#define CARD(index, shared, channel)       \
    {                                      \
        index, NONE, shared, channel, NONE \
    }
#define SERVER(index, shared, channel)     \
    {                                      \
        NONE, index, shared, channel, NONE \
    }

const struct recipe recipes[RECIPES] = {
    [DEN] = {"den",
             "from=jack:a from_name=House to=usb:D1 group=house",
             {SERVER(SERVER_A, 1, 0), CARD(DAC, 0, 0)},
             "house"},
    [KITCHEN] = {"kitchen",
                 "from=jack:a from_name=House to=alsa:hw:Amp group=house",
                 {SERVER(SERVER_A, 1, 0), CARD(AMP, 2, 0)},
                 "house"},
    [LOW] = {"low",
             "channels=2 from=alsa:hw:Wide to=jack:a to_name=kit group=kit",
             {CARD(WIDE, 3, 0), SERVER(SERVER_A, 4, 0)},
             "kit"},
    [HIGH] = {"high",
              "from=alsa:hw:Wide from_channels=3-4 to=jack:a to_name=kit to_channels=3-4 group=kit",
              {CARD(WIDE, 3, 2), SERVER(SERVER_A, 4, 2)},
              "kit"},
    [RADIO] = {"radio",
               "from=jack:b to=alsa:hw:Amp to_release_after=30s",
               {SERVER(SERVER_B, 0, 0), CARD(AMP, 2, 0)},
               .releases = true},
    [ACROSS] =
        {"across",
         "channels=2 from=jack:a from_ports=system:capture_1 to=jack:b to_ports=system:playback_1",
         {{NONE, SERVER_A, 0, 0, CAPTURE_1}, {NONE, SERVER_B, 0, 0, PLAYBACK_1}}},
    [DIRECT] = {"direct",
                "channels=2 from=alsa:hw:Amp to=alsa:hw:Wide",
                {CARD(AMP, 0, 0), CARD(WIDE, 0, 0)}},
    [MIC] = {"mic",
             "from=usb:M1 to=jack:b channels=all",
             {CARD(MIC_1, 0, 0), SERVER(SERVER_B, 0, 0)}},
    [AUTO_1] = {.at = {CARD(MIC_1, 0, 0), SERVER(SERVER_A, 0, 0)}},
    [AUTO_2] = {.at = {CARD(MIC_2, 0, 0), SERVER(SERVER_A, 0, 0)}},
};

struct account account;

static void PRINTF_LIKE(1) tell(const char *format, ...)
{
    va_list arguments;
    if (!world.is_verbose)
        return;
    va_start(arguments, format);
    printf("%9.3f * ", world.now_s);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

bool user_wants(enum recipe_index index)
{
    const struct wish *wish = &account.wishes[index], *mic = &account.wishes[MIC];
    if (recipes[index].name)
        return wish->is_added || (wish->is_in_file && !wish->is_removed);
    bool is_named = index == AUTO_1 && (mic->is_in_file || mic->is_added || mic->is_removed);
    return account.has_cards_section && !wish->is_removed && !is_named &&
           world.cards[recipes[index].at[FROM].card].is_plugged;
}

struct bridge *user_bridge(enum recipe_index index)
{
    if (recipes[index].name)
        return daemon_bridge(recipes[index].name);
    for (size_t i = 0; i < supervisor.model.bridge_count; i++) {
        struct bridge *b = supervisor.model.bridges[i];
        if (b->source == SOURCE_CARD &&
            strstr(b->key, world.cards[recipes[index].at[FROM].card].card.serial))
            return b;
    }
    return NULL;
}

enum side user_patch_side(enum recipe_index index)
{
    return index == RADIO ? FROM : index == LOW || index == HIGH || index >= MIC ? TO : SIDES;
}

static void write_config(void)
{
    FILE *file = fmemopen(world.config_text, sizeof world.config_text, "w");
    fputs("[daemon]\nsocket = none\n", file);
    for (enum recipe_index i = 0; i < AUTO_1; i++) {
        const struct wish *wish = &account.wishes[i];
        if (!wish->is_in_file)
            continue;
        fprintf(file, "[bridge %s]\ngain = %gdB\nto_extra_latency = %gs\n", recipes[i].name,
                wish->file_gain_db, wish->extra_latency_s);
        for (const char *letter = recipes[i].keys; *letter; letter++)
            fputc(*letter == ' ' ? '\n' : *letter, file);
        fputc('\n', file);
    }
    fprintf(file, "[cards]\nmatch = %s\nserver = jack:a\ngain = -6dB\n",
            account.has_cards_section ? "Mic*" : "Other");
    fclose(file);
}

/* A reload or a restart undoes every set, add and remove. */
static void forget_commands(void)
{
    for (enum recipe_index i = 0; i < RECIPES; i++) {
        struct wish *wish = &account.wishes[i];
        account.disturbed |= (unsigned)(wish->is_added || wish->is_removed) << i;
        wish->is_added = wish->is_removed = wish->is_muted = false;
        wish->gain_db = recipes[i].name ? wish->file_gain_db : -6;
    }
}

void user_reload(void)
{
    forget_commands();
    assert_string_equal(daemon_request("reload"), "");
}

void user_begin(uint64_t *seed)
{
    world_reset();
    account = (struct account){.has_cards_section = random_below(seed, 2), .disturbed = ~0U};
    for (enum recipe_index i = 0; i < AUTO_1; i++)
        account.wishes[i].is_in_file = random_below(seed, 5) < 2;
    for (enum card_index card = DAC; card < CARDS; card++)
        world_plug(card, random_below(seed, 6));
    for (enum server_index server = SERVER_A; server < SERVERS; server++)
        world_run_server(server, random_below(seed, 6));
    forget_commands();
    write_config();
    tell("starts the daemon with:\n%s", world.config_text);
    daemon_start();
}

static void disturb(int card, int server)
{
    for (enum recipe_index i = 0; i < RECIPES; i++)
        for (enum side side = FROM; side < SIDES; side++)
            if (recipes[i].at[side].card == card && recipes[i].at[side].server == server)
                account.disturbed |= 1U << i;
}

static void plug(uint64_t *seed)
{
    enum card_index card = (enum card_index)random_below(seed, CARDS);
    bool replugs = world.cards[card].is_plugged && random_below(seed, 2);
    tell("%s card %u",
         replugs                        ? "replugs"
         : world.cards[card].is_plugged ? "unplugs"
                                        : "plugs in",
         card);
    disturb((int)card, NONE);
    world_plug(card, !world.cards[card].is_plugged);
    world_wait(random_between(seed, 0, 1));
    world_plug(card, replugs || world.cards[card].is_plugged);
}

/* Another program opens a card, if it is free; or asks for it with a higher claim; or lets go. */
static void contend(uint64_t *seed)
{
    enum card_index index = (enum card_index)random_below(seed, CARDS);
    struct fake_card *card = &world.cards[index];
    bool is_free = card->is_plugged;
    EACH_WORKER(w)
    is_free &= w->card != card;
    bool was_taken = card->is_busy || card->is_claimed;
    card->is_busy = !was_taken && is_free;
    card->is_claimed = !was_taken && !is_free && card->is_plugged;
    tell("card %u is %s", index, card->is_busy ? "busy" : card->is_claimed ? "claimed" : "free");
    disturb((int)index, NONE);
    world.events |= was_taken ? HOTPLUG_CLOSED : 0;
    world.needs_turn = true;
}

static void restart_server(uint64_t *seed)
{
    enum server_index server = (enum server_index)random_below(seed, SERVERS);
    bool runs = !world.servers[server].runs || random_below(seed, 2);
    tell("%s server %u", runs ? "starts" : "stops", server);
    disturb(NONE, (int)server);
    world_run_server(server, false);
    world_wait(random_between(seed, 0, 1));
    world.servers[server].period_frames = 128U << random_below(seed, 3);
    world_run_server(server, runs);
}

/* A worker is killed, or hangs, or its audio keeps coming late. */
static void harm_worker(uint64_t *seed)
{
    enum recipe_index index = (enum recipe_index)random_below(seed, RECIPES);
    enum side side = (enum side)random_below(seed, SIDES);
    struct fake_worker *w = worker_of(user_bridge(index), side);
    size_t harm = random_below(seed, 4);
    if (!w)
        return;
    tell("harm %zu to the %s worker of %s", harm, side_name(side), user_bridge(index)->config.name);
    for (enum recipe_index i = 0; i < RECIPES && harm < 2; i++)
        account.disturbed |= (unsigned)(worker_of(user_bridge(i), side) == w) << i;
    if (harm == 0) {
        worker_end(w, "ended: Killed");
    } else if (harm == 1) {
        w->is_hung = world.needs_turn = true;
        w->memory->due_s = world.now_s;
    } else if (harm == 2 && w->card && side == TO) {
        w->status.end.buffer_growth_s += 0.008;
    } else if (w->command.link_count) {
        w->links[0]->growth_s = fmin(w->links[0]->growth_s + 0.03, 0.2);
        w->links[0]->memory.report.underruns++;
    }
}

static void edit(uint64_t *seed)
{
    enum recipe_index index = (enum recipe_index)random_below(seed, AUTO_2);
    struct wish *wish = &account.wishes[index];
    size_t change = random_below(seed, 4);
    if (index == AUTO_1)
        account.has_cards_section ^= 1;
    else if (change == 0)
        wish->file_gain_db = -(double)random_below(seed, 40);
    else if (change == 1)
        wish->extra_latency_s = 1e-3 * (double)random_below(seed, 20);
    else
        wish->is_in_file ^= 1;
    if (random_below(seed, 4) == 0) {
        text_copy(world.config_text, sizeof world.config_text, "[bridge typo]\nform = jack\n");
        assert_contains(daemon_request("reload"), "vernier.conf:2:");
    }
    write_config();
    tell("saves:\n%s", world.config_text);
    user_reload();
}

/* Sets, adds or removes a bridge, whether that exists or not. */
static void command(uint64_t *seed)
{
    enum recipe_index index = (enum recipe_index)random_below(seed, RECIPES);
    struct wish *wish = &account.wishes[index];
    const struct bridge *b = user_bridge(index);
    char name[NAME_BYTES];
    text_copy(name, sizeof name,
              b                     ? b->config.name
              : recipes[index].name ? recipes[index].name
                                    : "nothing");
    size_t kind = random_below(seed, 4);
    if (kind == 0 && recipes[index].name) {
        assert_int_equal(!*daemon_request("add %s gain=-3 %s", name, recipes[index].keys), !b);
        wish->gain_db = b ? wish->gain_db : -3;
        wish->is_muted &= b != NULL;
        wish->is_added |= !b;
    } else if (kind == 1) {
        assert_int_equal(!*daemon_request("remove %s", name), b != NULL);
        wish->is_removed |= b != NULL;
        wish->is_added &= !b;
    } else {
        double gain_db = -(double)random_below(seed, 60);
        bool is_muted = random_below(seed, 3) == 0;
        assert_int_equal(!*daemon_request("set %s gain=%g mute=%d", name, gain_db, is_muted),
                         b != NULL);
        wish->gain_db = b ? gain_db : wish->gain_db;
        wish->is_muted = b ? is_muted : wish->is_muted;
    }
}

/* Changes the volume of a bridge that has no group, or that of a whole group. A group's members are
 * then always alike, whichever of them are there. */
static void change_volume(uint64_t *seed)
{
    static const char *const words[] = {"-20dB", "-45dB", "6dB-", "6dB+", "mute", "unmute"};
    enum recipe_index index = (enum recipe_index)random_below(seed, RECIPES);
    const char *group = recipes[index].group;
    size_t word = random_below(seed, COUNT(words));
    if (!user_bridge(index))
        return;
    const char *error = daemon_request(
        "volume %s %s", group ? group : user_bridge(index)->config.name, words[word]);
    assert_int_equal(*error != '\0', world.disk_is_full);
    account.has_unsaved_volume = world.disk_is_full;
    account.disturbed |= 1U << RADIO | 1U << KITCHEN; /* a mute releases their card */
    for (enum recipe_index i = 0; i < RECIPES; i++) {
        struct wish *wish = &account.wishes[i];
        if (i != index && !(group && recipes[i].group && strcmp(group, recipes[i].group) == 0))
            continue;
        const double levels_db[] = {-20, -45, wish->volume_db - 6, fmin(wish->volume_db + 6, 0)};
        if (word < COUNT(levels_db))
            wish->volume_db = levels_db[word];
        else
            wish->volume_is_muted = word == COUNT(levels_db);
    }
}

/* Returns the worker with a bridge's own ports, once the bridge has played for a while. */
static struct fake_worker *settled_worker(enum recipe_index index)
{
    enum side side = user_patch_side(index);
    world_wait(SETTLE_S);
    const struct bridge *b = user_bridge(index);
    return side < SIDES && b && b->status.state == BRIDGE_LOCKED ? worker_of(b, side) : NULL;
}

/* The user toggles a connection, with a tool that the server can tell from a program or in a
 * patchbay that it cannot. */
static void patch(uint64_t *seed)
{
    enum recipe_index index = (enum recipe_index)random_below(seed, RECIPES);
    struct fake_worker *w = settled_worker(index);
    if (!w)
        return;
    unsigned channel = recipes[index].at[w->spec.side].first_channel;
    enum port_index port = user_patch_port(w->spec.side);
    bool connects = !w->is_connected[channel][port];
    tell("%sconnects %s", connects ? "" : "dis", user_bridge(index)->config.name);
    worker_connect(w, channel, port, connects, random_below(seed, 2) ? BY_HAND : BY_UNKNOWN);
    account.wishes[index].connection = connects ? WANTED : UNWANTED;
    account.wishes[index].is_unsaved =
        world.disk_is_full || world.now_s < account.disk_mended_s + 60;
    world_wait(SETTLE_S);
}

/* A recorder quits; or it starts, and perhaps connects itself to a bridge. */
static void record(uint64_t *seed)
{
    enum recipe_index index = random_below(seed, 2) ? LOW : AUTO_2;
    struct fake_worker *w = settled_worker(index);
    struct fake_server *server = &world.servers[SERVER_A];
    tell("the recorder %s", server->recorder ? "quits" : "starts");
    world_run_recorder(SERVER_A, server->runs && !server->recorder);
    if (!w || !server->recorder || world.disk_is_full || world.now_s < account.disk_mended_s + 60 ||
        !random_below(seed, 4))
        return;
    tell("it connects itself to %s", user_bridge(index)->config.name);
    worker_connect(w, 0, RECORDER, true, BY_UNKNOWN);
    account.wishes[index].recorder = server->recorder;
    world_wait(SETTLE_S);
}

static void restart_daemon(uint64_t *seed)
{
    bool is_killed = random_below(seed, 2);
    bool may_lose = world.disk_is_full || (is_killed && world.now_s < account.disk_mended_s + 61);
    if (account.has_unsaved_volume)
        return;
    tell("%s the daemon", is_killed ? "kills" : "restarts");
    (is_killed ? daemon_kill : daemon_stop)();
    for (struct wish *wish = account.wishes; wish < account.wishes + RECIPES; wish++) {
        wish->connection = may_lose && wish->is_unsaved ? MAYBE : wish->connection;
        wish->is_unsaved = false;
    }
    account.disturbed = ~0U;
    forget_commands();
    world_wait(random_between(seed, 0, 2));
    daemon_start();
}

static void fill_disk(uint64_t *seed)
{
    world.disk_is_full = !world.disk_is_full && random_below(seed, 2);
    account.disk_mended_s = world.now_s;
    tell("the disk %s", world.disk_is_full ? "is full" : "has room");
}

static void pause_music(uint64_t *seed)
{
    world.silent_since_s = isinf(world.silent_since_s) ? world.now_s : INFINITY;
    tell("the music %s", isinf(world.silent_since_s) ? "starts" : "stops");
    account.disturbed |= 1U << RADIO | 1U << KITCHEN;
    world_wait(random_below(seed, 2) ? 2 * RELEASE_S : 0);
}

void user_step(uint64_t *seed)
{
    static void (*const steps[])(uint64_t *) = {
        plug,        plug,          plug,         contend, restart_server, harm_worker,
        harm_worker, harm_worker,   edit,         edit,    command,        command,
        command,     patch,         patch,        record,  restart_daemon, fill_disk,
        pause_music, change_volume, change_volume};
    steps[random_below(seed, COUNT(steps))](seed);
    for (enum recipe_index i = 0; i < RECIPES; i++)
        account.disturbed |= (unsigned)!user_wants(i) << i;
}
