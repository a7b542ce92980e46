#include "config/words.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/complete.h"
#include "config/sections.h"
#include "config/settings.h"

/* Returns the value in a word KEY=VALUE, or NULL if the word has another key. */
static const char *value_of(const char *word, const char *key)
{
    size_t length = strlen(key);
    return strncasecmp(word, key, length) == 0 && word[length] == '=' ? word + length + 1 : NULL;
}

/* Reads one word into the bridge. If its value is refused, the setting's bit is set in `bad`. */
static void take_word(struct bridge_config *bridge, const char *word, uint64_t *bad,
                      struct error_log *c)
{
    struct message error;
    char copy[MAX_LINE_BYTES + 1], *value = copy;
    text_copy(copy, sizeof copy, word);
    const char *key = strsep(&value, "=");
    const struct setting *s = NULL;
    if (!value || strlen(word) > MAX_LINE_BYTES)
        message_set(&error, "\"%.64s\" is %s", word,
                    value ? "longer than 16 KiB" : "not KEY=VALUE");
    else
        s = bridge_setting(key, &error);
    if (s && bridge->setting_lines[s - settings]++)
        message_set(&error, "%s is given twice", s->key);
    else if (s && setting_parse(s, bridge, value, &error))
        return;
    *bad |= s ? UINT64_C(1) << (s - settings) : 0;
    error_log_add(c, 0, "%s", error.text);
}

/* Names a bridge after its card, so that several one-line daemons get different client names. */
static void name_after_card(struct bridge_config *bridge)
{
    const struct end_config *end = &bridge->end[bridge->end[FROM].kind == END_ALSA ? FROM : TO];
    const char *name = end->kind == END_ALSA ? end->address : "";
    const char *card = strstr(name, "CARD="), *colon = strrchr(name, ':');
    name = card ? card + strlen("CARD=") : colon ? colon + 1 : name;
    snprintf(bridge->name, CLIENT_NAME_BYTES / 2, "%.*s", (int)strcspn(name, ",'\""), name);
    text_make_printable(bridge->name);
    if (!bridge->name[0])
        text_copy(bridge->name, sizeof bridge->name, "vernier");
}

static void take_name(struct bridge_config *bridge, const char *name, struct error_log *c)
{
    struct message error = {"the bridge's name is empty"};
    if (*name && check_name(name, &error))
        text_copy(bridge->name, sizeof bridge->name, name);
    else
        error_log_add(c, 0, "%s", error.text);
}

bool bridge_config_from_words(struct bridge_config *bridge, const char *name, char *const *words,
                              size_t count, const struct bridge_config *others, size_t other_count,
                              FILE *errors)
{
    struct error_log c = {.out = errors, .has_no_lines = true};
    uint64_t bad = 0;
    *bridge = (struct bridge_config){0};
    for (size_t i = 0; i < count; i++) {
        if (value_of(words[i], "name") && name)
            error_log_add(&c, 0, "name is given twice");
        else if (value_of(words[i], "name"))
            name = value_of(words[i], "name");
        else
            take_word(bridge, words[i], &bad, &c);
    }
    if (name)
        take_name(bridge, name, &c);
    else
        name_after_card(bridge);
    complete_bridge(bridge, bad, others, other_count, &c);
    if (c.count)
        bridge_config_free_ports(bridge);
    return !c.count;
}

struct config *config_from_words(char *const *words, size_t count, FILE *errors)
{
    struct error_log c = {.out = errors};
    struct config *config = calloc(1, sizeof *config);
    char **rest = calloc(count + 1, sizeof *rest);
    struct message error;
    size_t kept = 0;
    if (!config || !rest)
        error_log_add(&c, 0, "out of memory");
    for (size_t i = 0; config && rest && i < count; i++) {
        size_t key = 0;
        while (daemon_key(key) && !value_of(words[i], daemon_key(key)))
            key++;
        if (!daemon_key(key))
            rest[kept++] = words[i];
        else if (!take_daemon_key(config, key, value_of(words[i], daemon_key(key)), 0, &error))
            error_log_add(&c, 0, "%s", error.text);
    }
    if (config && rest)
        config->bridge_count =
            bridge_config_from_words(config->bridges, NULL, rest, kept, NULL, 0, errors);
    free(rest);
    if (config && config->bridge_count && !c.count)
        return config;
    config_free(config);
    return NULL;
}
