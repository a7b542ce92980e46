#include "config/card_rules.h"

#include <fnmatch.h>
#include <string.h>
#include <strings.h>

#include "config/settings.h"
#include "config/values.h"

enum own_key { MATCH, EXCEPT, SERVER, OWN_KEYS };

const char *card_rule_key(size_t index)
{
    static const char *const own[] = {"match", "except", "server"};
    return index < OWN_KEYS ? own[index] : setting_live_key(index - OWN_KEYS);
}

static bool take_pattern(void *context, char *item, struct message *error)
{
    struct patterns *patterns = context;
    if (!text_is_printable(item))
        return fail(error, "\"%.64s\" is not printable UTF-8; save the file as UTF-8", item);
    if (patterns->count == MAX_PATTERNS || strlen(item) >= PATTERN_BYTES)
        return fail(error, "the limit is %d names of %d bytes; use * and ?", MAX_PATTERNS,
                    PATTERN_BYTES - 1);
    text_copy(patterns->items[patterns->count++], PATTERN_BYTES, item);
    return true;
}

static bool take_patterns(struct patterns *patterns, char *value, struct message *error)
{
    value_cut_comment(value, true);
    value = text_trim(value);
    /* "a, b" in one pair of quotes is a list: no card has a comma in its ID. */
    bool one_quotation = *value && strchr(value + 1, *value) == value + strlen(value) - 1;
    if (one_quotation && !value_unquote(&value, error))
        return false;
    return value_each_item(value, take_pattern, patterns, error);
}

/* It is read as the "to" of the model. */
static bool take_server(struct card_rule *rule, char *value, unsigned line, struct message *error)
{
    struct setting server = *setting_find("to", error);
    unsigned *seen = &rule->model.setting_lines[setting_find("to", error) - settings];
    server.key = "server";
    if (!setting_is_first(server.key, seen, line, error))
        return false;
    value_cut_comment(value, true);
    if (!setting_parse(&server, &rule->model, value, error))
        return false;
    return rule->model.end[TO].kind == END_JACK ||
           fail(error, "server: write jack, jack:SERVER or pipewire");
}

bool card_rule_take(struct card_rule *rule, const char *key, char *value, unsigned line,
                    struct message *error)
{
    struct message cause;
    int found = text_find(key, card_rule_key);
    if (found < 0 && setting_find(key, &cause))
        return fail(error, "%.64s is not a key of [cards]; give such a card a [bridge] of its own",
                    key);
    if (found < 0)
        return fail_unknown(error, "key", key, card_rule_key);
    if (found == SERVER)
        return take_server(rule, value, line, error);
    if (found >= OWN_KEYS)
        return setting_take_line(setting_find(key, error), &rule->model, value, line, error);

    struct patterns *patterns = found == MATCH ? &rule->match : &rule->except;
    key = card_rule_key((size_t)found);
    if (!setting_is_first(key, found == MATCH ? &rule->match_line : &rule->except_line, line,
                          error))
        return false;
    if (!take_patterns(patterns, value, &cause))
        return fail(error, "%s: %s", key, cause.text);
    return patterns->count || found == EXCEPT || fail(error, "match has no value");
}

void card_rule_complete(struct card_rule *rule)
{
    if (!rule->match.count)
        rule->match = (struct patterns){{"usb"}, 1};
    rule->model.end[TO].kind = END_JACK;
}

static void print_patterns(enum own_key key, const struct patterns *patterns, FILE *out)
{
    fprintf(out, "%s =", card_rule_key(key));
    for (size_t i = 0; i < patterns->count; i++) {
        fputs(i ? ", " : " ", out);
        value_print_text(out, patterns->items[i], true);
    }
    /* So that it cannot be taken for a quoted list. */
    fputs(patterns->count == 1 && strpbrk(patterns->items[0], "\"'#;,] ") ? ",\n" : "\n", out);
}

void card_rule_print(const struct card_rule *rule, FILE *out)
{
    char server[END_ADDRESS_BYTES];
    print_patterns(MATCH, &rule->match, out);
    print_patterns(EXCEPT, &rule->except, out);
    end_config_address(&rule->model.end[TO], server);
    fprintf(out, "%s = ", card_rule_key(SERVER));
    value_print_text(out, server, false);
    fputc('\n', out);
}

static bool matches(const struct patterns *patterns, const struct sound_card *card)
{
    for (size_t i = 0; i < patterns->count; i++) {
        const char *pattern = patterns->items[i];
        if (strcasecmp(pattern, "usb") == 0 ? card->is_usb
                                            : strcasecmp(pattern, "all") == 0 ||
                                                  fnmatch(pattern, card->id, FNM_CASEFOLD) == 0 ||
                                                  fnmatch(pattern, card->name, FNM_CASEFOLD) == 0)
            return true;
    }
    return false;
}

const struct card_rule *card_rule_for(const struct config *config, const struct sound_card *card)
{
    for (size_t i = 0; i < config->rule_count; i++)
        if (matches(&config->rules[i].match, card) && !matches(&config->rules[i].except, card))
            return &config->rules[i];
    return NULL;
}

bool card_rule_bridge(const struct card_rule *rule, const struct sound_card *card, enum side side,
                      struct bridge_config *bridge)
{
    int device = card_first_device(card, side == FROM);
    struct end_config *own = &bridge->end[side], *server = &bridge->end[other_side(side)];
    *bridge = rule->model;
    *server = rule->model.end[TO];
    *own = (struct end_config){.kind = END_ALSA, .scheme = SCHEME_ALSA};
    bridge->channel_rule = CHANNELS_ALL;
    snprintf(bridge->name, sizeof bridge->name, "%s-%s", card->id,
             side == FROM ? "capture" : "playback");
    text_copy(server->client_name, sizeof server->client_name, bridge->name);
    snprintf(own->address, sizeof own->address, "hw:CARD=%s,DEV=%d", card->id, device);
    return device >= 0;
}
