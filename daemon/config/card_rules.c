#include "config/card_rules.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/address.h"
#include "config/sections.h"
#include "config/settings.h"
#include "config/values.h"

/* Tells whether an item of a list is an ALSA address. A card's name may hold a colon too, so
 * this looks for the known beginnings. */
static bool is_address(const char *item)
{
    static const char *const starts[] = {"alsa:", "hw:", "plughw:", "plug:", "CARD="};
    for (size_t i = 0; i < COUNT(starts); i++)
        if (strncasecmp(item, starts[i], strlen(starts[i])) == 0)
            return true;
    return strstr(item, ":CARD=");
}

struct pattern_reader {
    struct patterns *patterns;
    bool after_address;
};

/* Adds one name to the list. Of an address, only the card's name is kept. */
static bool take_one(struct pattern_reader *reader, char *item, struct message *error)
{
    struct patterns *patterns = reader->patterns;
    char card[PATTERN_BYTES + 1];
    item = value_without_curly_quotes(text_trim(item));
    if (!*item ||
        (reader->after_address && (strstr(item, "DEV=") || !item[strspn(item, "0123456789")])))
        return true; /* this is the tail of the address before it, as in hw:Mic,0 */
    reader->after_address = is_address(item);
    if (reader->after_address) {
        item += strncasecmp(item, "alsa:", 5) == 0 ? 5 : 0;
        if (!address_card(item, card, sizeof card, &(int){0}))
            text_copy(card, sizeof card, item + (strncasecmp(item, "CARD=", 5) == 0 ? 5 : 0));
        item = card;
    }
    if (patterns->count == MAX_PATTERNS || strlen(item) >= PATTERN_BYTES)
        return message_set(error, "the limit is %d names of %d bytes; use * and ?", MAX_PATTERNS,
                           PATTERN_BYTES - 1);
    text_copy(patterns->items[patterns->count++], PATTERN_BYTES, item);
    return true;
}

/* Takes one item of a list with commas. People also separate names with semicolons, which no
 * card's ID holds. */
static bool take_pattern(void *reader, char *item, struct message *error)
{
    if (!text_is_printable(item))
        return message_set(error, "\"%.64s\" is not printable UTF-8; save the file as UTF-8", item);
    for (char *part; (part = strsep(&item, ";"));)
        if (!take_one(reader, part, error))
            return false;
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
    return value_each_item(value, take_pattern, &(struct pattern_reader){patterns, false}, error);
}

/* Reads `server`, and stores it as the `to` end of the section's defaults. */
static bool take_server(struct card_rule *rule, char *value, unsigned line, struct message *error)
{
    struct setting server = *setting_find("to", error);
    unsigned *seen = &rule->defaults.setting_lines[setting_find("to", error) - settings];
    server.key = "server";
    if (!setting_is_first(server.key, seen, line, error))
        return false;
    value_cut_comment(value, true);
    if (!setting_parse(&server, &rule->defaults, value, error))
        return false;
    return rule->defaults.end[TO].kind == END_SERVER ||
           message_set(error, "server: write jack, jack:SERVER or pipewire");
}

bool card_rule_take(struct card_rule *rule, const char *key, char *value, unsigned line,
                    struct message *error)
{
    struct message cause;
    int found = card_rule_key_find(key, error);
    if (found < 0)
        return false;
    if (found == SERVER)
        return take_server(rule, value, line, error);
    if (found >= OWN_KEYS)
        return setting_take_line(setting_find(key, error), &rule->defaults, value, line, error);

    struct patterns *patterns = found == MATCH ? &rule->match : &rule->except;
    key = card_rule_key((size_t)found);
    if (!setting_is_first(key, found == MATCH ? &rule->match_line : &rule->except_line, line,
                          error))
        return false;
    if (!take_patterns(patterns, value, &cause))
        return message_set(error, "%s: %s", key, cause.text);
    return patterns->count || found == EXCEPT || message_set(error, "match has no value");
}

void card_rule_complete(struct card_rule *rule)
{
    if (!rule->match.count)
        rule->match = (struct patterns){{"usb"}, 1};
    rule->defaults.end[TO].kind = END_SERVER;
}

static void print_patterns(enum card_rule_own_key key, const struct patterns *patterns, FILE *out)
{
    fprintf(out, "%s =", card_rule_key(key));
    for (size_t i = 0; i < patterns->count; i++) {
        fputs(i ? ", " : " ", out);
        value_print_text(out, patterns->items[i], true);
    }
    /* A lone name in quotes gets a comma after it, or it would be read back as a quoted list. */
    fputs(patterns->count == 1 && strpbrk(patterns->items[0], "\"'#;,] ") ? ",\n" : "\n", out);
}

void card_rule_print(const struct card_rule *rule, FILE *out)
{
    char server[END_ADDRESS_BYTES];
    print_patterns(MATCH, &rule->match, out);
    print_patterns(EXCEPT, &rule->except, out);
    end_config_address(&rule->defaults.end[TO], server);
    fprintf(out, "%s = ", card_rule_key(SERVER));
    value_print_text(out, server, false);
    fputc('\n', out);
}

/* A pattern is a card's number, `usb`, `all`, usb:SERIAL, usb:PORT, or a card's ID or name with
 * wildcards. */
static bool pattern_matches(const char *pattern, const struct sound_card *card)
{
    char *end;
    if (strtol(pattern, &end, 10) == card->number && !*end)
        return true;
    if (strcasecmp(pattern, "usb") == 0)
        return card->is_usb;
    if (strncasecmp(pattern, "usb:", 4) == 0)
        return card->is_usb && (fnmatch(pattern + 4, card->serial, 0) == 0 ||
                                fnmatch(pattern + 4, card->port, 0) == 0);
    return strcasecmp(pattern, "all") == 0 || fnmatch(pattern, card->id, FNM_CASEFOLD) == 0 ||
           fnmatch(pattern, card->name, FNM_CASEFOLD) == 0;
}

static bool matches(const struct patterns *patterns, const struct sound_card *card)
{
    for (size_t i = 0; i < patterns->count; i++)
        if (pattern_matches(patterns->items[i], card))
            return true;
    return false;
}

const struct card_rule *card_rule_for(const struct config *config, const struct sound_card *card,
                                      bool *is_excepted)
{
    *is_excepted = false;
    for (const struct card_rule *r = config->rules; r < config->rules + config->rule_count; r++) {
        if (matches(&r->match, card) && !matches(&r->except, card))
            return r;
        *is_excepted |= matches(&r->match, card);
    }
    return NULL;
}

void card_rule_bridge(const struct card_rule *rule, const struct sound_card *card, int device,
                      enum side side, struct bridge_config *bridge)
{
    struct end_config *own = &bridge->end[side], *server = &bridge->end[other_side(side)];
    bool is_first = device == card_first_device(card, side == FROM);
    *bridge = rule->defaults;
    *server = rule->defaults.end[TO];
    *own = (struct end_config){.kind = END_ALSA, .scheme = SCHEME_ALSA};
    bridge->channel_rule = CHANNELS_ALL;
    bridge->is_of_card = true;
    snprintf(bridge->name, sizeof bridge->name, is_first ? "%s-%s" : "%s-%s-%d", card->id,
             side == FROM ? "capture" : "playback", device);
    text_copy(server->client_name, sizeof server->client_name, bridge->name);
    snprintf(own->address, sizeof own->address, "hw:CARD=%s,DEV=%d", card->id, device);
}
