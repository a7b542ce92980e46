#include "config/settings.h"

#include <stdlib.h>
#include <string.h>

#include "config/values.h"
#include "design/interpolator.h"

static const char *key_at(size_t index)
{
    return settings[index].key;
}

const char *setting_live_key(size_t index)
{
    for (const struct setting *s = settings; s->key; s++)
        if ((s->flags & SETTING_LIVE) && index-- == 0)
            return s->key;
    return NULL;
}

const char *setting_card_key(size_t index)
{
    for (const struct setting *s = settings; s->key; s++)
        if (setting_is_for_cards(s) && index-- == 0)
            return s->key;
    return NULL;
}

int key_find(const char *key, word_list *keys)
{
    char plain[40];
    text_copy(plain, sizeof plain, key);
    for (char *dash = plain; (dash = strchr(dash, '-'));)
        *dash = '_';
    return text_find(plain, keys);
}

const struct setting *setting_find(const char *key, struct message *error)
{
    int found = key_find(key, key_at);
    if (found >= 0)
        return &settings[found];

    /* It may be an end's key without its from_ or to_. */
    char prefixed[40];
    snprintf(prefixed, sizeof prefixed, "to_%.32s", key);
    found = key_find(prefixed, key_at);
    if (found >= 0)
        snprintf(prefixed, sizeof prefixed, "from%s", settings[found].key + 2);
    if (found >= 0 && key_find(prefixed, key_at) < 0)
        message_set(error, "unknown key \"%s\"; did you mean \"%s\"?", key, settings[found].key);
    else if (found >= 0)
        message_set(error, "unknown key \"%s\"; did you mean \"from%s\" or \"%s\"?", key,
                    settings[found].key + 2, settings[found].key);
    else
        message_set_unknown(error, "key", key, key_at);
    return NULL;
}

unsigned setting_line(const struct bridge_config *bridge, const char *key)
{
    int found = text_find(key, key_at);
    return found < 0 ? 0 : bridge->setting_lines[found];
}

bool setting_applies(const struct setting *s, const struct bridge_config *bridge)
{
    return s->kind == END_UNSET || s->kind == bridge->end[s->side].kind;
}

static struct setting_target target_of(const struct setting *s, struct bridge_config *bridge)
{
    return (struct setting_target){bridge, s->side < SIDES ? &bridge->end[s->side] : NULL};
}

bool setting_parse(const struct setting *s, struct bridge_config *bridge, char *value,
                   struct message *error)
{
    struct message cause;
    bool is_list = s->flags & SETTING_LIST;
    value = text_trim(value);
    for (char *tab = value; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    if (!text_is_printable(value))
        return message_set(error, "%s: \"%.64s\" is not printable UTF-8; save the file as UTF-8",
                           s->key, value);
    if (!is_list && !value_unquote(&value, &cause))
        return message_set(error, "%s: %s", s->key, cause.text);
    if (!is_list && !*value)
        return message_set(error, "%s has no value", s->key);
    if (s->parse(target_of(s, bridge), value, &cause))
        return true;
    /* "unknown interpolator" needs no "interpolator:" before it. */
    bool names_key = strncmp(cause.text, "unknown ", 8) == 0 && s->side == SIDES &&
                     strncmp(cause.text + 8, s->key, strlen(s->key)) == 0;
    return message_set(error, "%s%s%s", names_key ? "" : s->key, names_key ? "" : ": ", cause.text);
}

bool setting_is_first(const char *key, unsigned *seen_line, unsigned line, struct message *error)
{
    if (*seen_line)
        return message_set(error, "%s is repeated; it is first on line %u", key, *seen_line);
    *seen_line = line;
    return true;
}

bool setting_take_line(const struct setting *s, struct bridge_config *bridge, char *value,
                       unsigned line, struct message *error)
{
    value_cut_comment(value, s->flags & SETTING_FREE_TEXT);
    return setting_is_first(s->key, &bridge->setting_lines[s - settings], line, error) &&
           setting_parse(s, bridge, value, error);
}

char *setting_text(const struct setting *s, const struct bridge_config *bridge)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (out) {
        s->print(target_of(s, (struct bridge_config *)bridge), out);
        fclose(out);
    }
    return text;
}

bool setting_differs(const struct setting *s, const struct bridge_config *a,
                     const struct bridge_config *b)
{
    char *first = setting_text(s, a), *second = setting_text(s, b);
    bool differs = first && second && strcmp(first, second) != 0;
    free(first);
    free(second);
    return differs;
}

bool settings_differ(const struct bridge_config *a, const struct bridge_config *b, bool live)
{
    for (const struct setting *s = settings; s->key; s++)
        if (live == (bool)(s->flags & SETTING_LIVE) && !(s->flags & SETTING_INITIAL) &&
            setting_differs(s, a, b))
            return true;
    return !live && (a->channel_rule != b->channel_rule ||
                     a->end[FROM].server_kind != b->end[FROM].server_kind ||
                     a->end[TO].server_kind != b->end[TO].server_kind);
}

bool settings_check_design(const struct bridge_config *bridge, struct message *error)
{
    struct vernier_design design = bridge_config_design(bridge);
    if (interpolator_find(design.interpolator, design.oversampling))
        return true;
    message_set(error, "%s has no coefficients for oversampling %u; the choices are",
                design.interpolator, design.oversampling);
    const char *gap = " ";
    for (unsigned n = 1; n <= MAX_OVERSAMPLING; n *= 2) {
        if (interpolator_find(design.interpolator, n)) {
            message_add(error, "%s%u", gap, n);
            gap = ", ";
        }
    }
    return false;
}

bool settings_check_total(const struct bridge_config *bridge, const struct bridge_config *other,
                          struct message *error)
{
    if (bridge != other && (!bridge->group[0] || strcmp(bridge->group, other->group) != 0))
        return true;
    if (bridge->total_latency_s > 0 && other->total_latency_s > 0 &&
        bridge->total_latency_s != other->total_latency_s)
        return message_set(error,
                           "total_latency is %g ms here, but %g ms in \"%s\", which is in the same "
                           "group; give both the same, or leave it out of one",
                           1e3 * bridge->total_latency_s, 1e3 * other->total_latency_s,
                           other->name[0] ? other->name : "[cards]");
    if ((bridge->total_latency_s == 0 || other->latency_s == 0) &&
        (bridge->latency_s == 0 || other->total_latency_s == 0))
        return true;
    message_set(error, "latency and total_latency cannot both be fixed");
    if (bridge != other)
        message_add(error, " in one group, as they are here and in \"%s\"",
                    other->name[0] ? other->name : "[cards]");
    message_add(error, "; leave one as auto");
    return false;
}

/* Checks one KEY=VALUE word of `set`, and puts its value into `values` at the setting's index. */
static bool sort_word(char *word, char **values, struct message *error)
{
    char *equals = strchr(word, '=');
    if (!equals)
        return message_set(error, "\"%.64s\" is not KEY=VALUE", word);
    *equals = '\0';
    const struct setting *s = setting_find(word, error);
    if (!s)
        return message_set_unknown(error, "key", word, setting_live_key);
    if (s->flags & SETTING_INITIAL)
        return message_set(error, "the volume has a command of its own: `vernierctl volume`");
    if (!(s->flags & SETTING_LIVE))
        return message_set(error, "%s cannot be set live; change it in the file, and reload",
                           s->key);
    if (values[s - settings])
        return message_set(error, "%s is given twice", s->key);
    values[s - settings] = equals + 1;
    return true;
}

bool settings_change(struct bridge_config *bridge, char **words, size_t count,
                     struct message *error)
{
    struct bridge_config changed = *bridge;
    char *values[MAX_SETTINGS] = {0};
    for (size_t i = 0; i < count; i++)
        if (!sort_word(words[i], values, error))
            return false;
    if (values[text_find("quality", key_at)]) {
        changed.interpolator = NULL;
        changed.oversampling = 0;
    }
    for (size_t i = 0; i < MAX_SETTINGS; i++)
        if (values[i] && !setting_parse(&settings[i], &changed, values[i], error))
            return false;
    if (!settings_check_design(&changed, error) || !settings_check_total(&changed, &changed, error))
        return false;
    *bridge = changed;
    return true;
}
