#include "config/file.h"

#include <stdlib.h>

#include "config/card_rules.h"
#include "config/settings.h"
#include "config/values.h"

static void print_header(const char *kind, const char *name, FILE *out)
{
    fprintf(out, "\n[%s%s", kind, *name ? " " : "");
    value_print_text(out, name, true);
    fputs("]\n", out);
}

/* A server's channels are left out unless they were chosen, since naming them makes their count
 * exact. */
static bool is_printed(const struct setting *s, const struct bridge_config *bridge, bool for_cards)
{
    bool is_servers_list = (s->flags & SETTING_LIST) && s->kind == END_UNSET &&
                           bridge->end[s->side].kind == END_SERVER;
    if (((s->flags & SETTING_QUIET) || is_servers_list) && !bridge->setting_lines[s - settings])
        return false;
    return for_cards ? setting_is_for_cards(s) : setting_applies(s, bridge);
}

static void print_settings(const struct bridge_config *bridge, bool for_cards, FILE *out)
{
    for (const struct setting *s = settings; s->key; s++) {
        if (!is_printed(s, bridge, for_cards))
            continue;
        char *value = setting_text(s, bridge);
        fprintf(out, "%s =%s%s\n", s->key, value && *value ? " " : "", value ? value : "");
        free(value);
    }
}

void config_print(const struct config *config, FILE *out)
{
    fputs("[daemon]\n", out);
    if (config->socket[0]) {
        fputs("socket = ", out);
        value_print_text(out, config->socket, false);
        fputc('\n', out);
    }
    if (config->forgets_connections)
        fputs("remember_connections = no\n", out);
    for (size_t i = 0; i < config->bridge_count; i++) {
        print_header("bridge", config->bridges[i].name, out);
        print_settings(&config->bridges[i], false, out);
    }
    for (size_t i = 0; i < config->rule_count; i++) {
        print_header("cards", config->rules[i].defaults.name, out);
        card_rule_print(&config->rules[i], out);
        print_settings(&config->rules[i].defaults, true, out);
    }
}
