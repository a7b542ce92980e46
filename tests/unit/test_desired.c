/* Random plugs, commands and reloads. The test keeps its own account of what the user asked of each
 * physical card, and the desired bridges must agree with it after every step. */
#include "support/testing.h"

#include "config/file.h"
#include "config/words.h"
#include "policy/desired.h"
#include "support/random.h"

#define FILE_TEXT                                           \
    "[bridge desk]\nfrom = usb:D4\nto = jack\nmute = yes\n" \
    "[cards]\nexcept = hw:Webcam\n"

static struct fake_card {
    const char *model, *serial, *port;
    bool is_usb;
    bool is_muted, is_removed, is_named; /* of its capture, until the next reload */
} fake_cards[] = {
    {"Twin", "A1", "1-1", .is_usb = true},  {"Twin", "B2", "1-2", .is_usb = true},
    {"Plain", "", "1-3", .is_usb = true},   {"Plain", "", "1-4", .is_usb = true},
    {"Desk", "D4", "1-5", .is_usb = true},  {"Webcam", "", "1-6", .is_usb = true},
    {"PCH", "", "0:1b.0", .is_usb = false},
};

static struct config *config;
static struct card_table card_table;
static struct overrides overrides;
static struct desired desired;
static struct message error;

static struct fake_card *fake_card_of(const struct present_card *p)
{
    struct fake_card *t = fake_cards;
    while (strcmp(t->port, p->card.port) != 0)
        t++;
    return t;
}

/* As ALSA does, it gives the plain name to whichever twin comes first. */
static void plug_or_unplug(const struct fake_card *t)
{
    struct present_card p = {
        .card = {.number = (int)(t - fake_cards), .devices = {3, 1}, .is_usb = t->is_usb}};
    text_copy(p.card.id, sizeof p.card.id, t->model);
    for (size_t i = 0; i < card_table.count; i++) {
        if (fake_card_of(&card_table.cards[i]) == t) {
            card_table.cards[i] = card_table.cards[--card_table.count];
            return;
        }
        if (strcmp(card_table.cards[i].card.id, t->model) == 0)
            snprintf(p.card.id, sizeof p.card.id, "%s_1", t->model);
    }
    text_copy(p.card.model, sizeof p.card.model, t->model);
    text_copy(p.card.serial, sizeof p.card.serial, t->serial);
    text_copy(p.card.port, sizeof p.card.port, t->port);
    card_identity(&p.card, true, p.identity);
    card_table.cards[card_table.count++] = p;
}

static void reload(void)
{
    overrides_clear(&overrides);
    for (struct fake_card *t = fake_cards; t < fake_cards + COUNT(fake_cards); t++) {
        t->is_muted = t->is_removed = false;
        t->is_named = strcmp(t->serial, "D4") == 0;
    }
}

static void add(struct fake_card *t)
{
    char from[32], name[16];
    struct bridge_config added;
    snprintf(from, sizeof from, "from=usb:%s", t->port);
    snprintf(name, sizeof name, "own%u", overrides.additions);
    require(
        bridge_config_from_words(&added, name, (char *[]){from, "to=jack"}, 2, NULL, 0, stderr));
    require(overrides_add(&overrides, &added, &error));
    t->is_named = t->is_usb;
}

static void command(const struct desired_bridge *entry, bool removes)
{
    struct bridge_config next = entry->config;
    struct fake_card other = {0};
    struct fake_card *t = entry->source == SOURCE_CARD && entry->devices[FROM].card
                              ? fake_card_of(entry->devices[FROM].card)
                              : &other;
    next.mute = !next.mute;
    t->is_removed = removes;
    t->is_muted = next.mute;
    require(removes ? overrides_remove(&overrides, entry->key, &error)
                    : overrides_set(&overrides, entry->key, &next, &error));
}

static void check_card(const struct present_card *p)
{
    const struct fake_card *t = fake_card_of(p);
    bool is_open_to_rule = t->is_usb && strcmp(t->model, "Webcam") != 0 && !p->claim;
    size_t captures = 0, skipped = 0;
    for (const struct desired_bridge *e = desired.entries; e < desired.entries + desired.count;
         e++) {
        if (e->source != SOURCE_CARD || (e->devices[FROM].card != p && e->devices[TO].card != p))
            continue;
        assert_true(is_open_to_rule);
        captures += e->devices[FROM].card == p;
        assert_true(e->devices[TO].card || e->config.mute == t->is_muted);
    }
    for (size_t i = 0; i < desired.skipped_count; i++)
        skipped += strcmp(desired.skipped[i].card, p->card.id) == 0;
    assert_int_equal(captures, is_open_to_rule && !t->is_named && !t->is_removed);
    assert_true(captures || skipped);
}

static void take_step(uint64_t *seed)
{
    struct fake_card *t = &fake_cards[random_below(seed, COUNT(fake_cards))];
    size_t action = random_below(seed, 40);
    if (action == 0 || overrides.count > 10)
        reload();
    else if (action < 3)
        add(t);
    else if (action < 5 && card_table.count)
        card_table.cards[random_below(seed, card_table.count)].claim =
            (enum card_claim)random_below(seed, 5);
    else if (action < 18 && desired.count)
        command(&desired.entries[random_below(seed, desired.count)], action < 8);
    else
        plug_or_unplug(t);
}

TEST(no_card_is_ever_live_unasked_and_none_is_left_out_without_a_reason)
{
    config = config_parse("f", FILE_TEXT, strlen(FILE_TEXT), stderr);
    for (uint64_t run = 0; run < seed_count(200); run++) {
        uint64_t seed = run;
        card_table.count = desired.count = 0;
        reload();
        for (unsigned step = 0; step < 300; step++) {
            take_step(&seed);
            desired_make(&desired, config, &card_table, &overrides);
            for (size_t i = 0; i < card_table.count; i++)
                check_card(&card_table.cards[i]);
        }
    }
    reload();
    config_free(config);
}

TEST(a_name_from_asoundrc_keeps_the_card_that_it_was_found_to_be)
{
    static const char text[] = "[bridge b]\nfrom = alsa:mine\nto = jack\n[cards]\n";
    config = config_parse("f", text, strlen(text), stderr);
    card_table.count = 0;
    plug_or_unplug(fake_cards);
    desired_make(&desired, config, &card_table, &overrides);
    assert_int_equal(desired.count, 4);
    assert_string_equal(desired.entries[3].config.name, "Twin-playback-1");
    assert_true(card_table_note_lookup(&card_table, &config->bridges[0].end[FROM], FROM,
                                       &(struct device_lookup){.has_card = true, .subdevice = -1}));
    require(overrides_remove(&overrides, desired.entries[0].key, &error));
    desired_make(&desired, config, &card_table, &overrides);
    assert_int_equal(desired.count, 2);
    reload();
    config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_card_is_ever_live_unasked_and_none_is_left_out_without_a_reason),
        cmocka_unit_test(a_name_from_asoundrc_keeps_the_card_that_it_was_found_to_be),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
