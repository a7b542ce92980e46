/* Reads the config file with inih, which skips the comments and splits each KEY = VALUE.
 *
 * inih gets its lines from a reader of our own, which makes up for its limits. The reader counts
 * lines and strips indents. It takes the section headers itself, because inih reports no empty
 * section and cuts long names short. And it keeps back any value that inih would cut: one that
 * overflows its line buffer, or that has a semicolon, which may be inside quotes. */
#include <ini.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/card_rules.h"
#include "config/complete.h"
#include "config/decode.h"
#include "config/file.h"
#include "config/sections.h"
#include "config/settings.h"
#include "config/values.h"

enum section { SECTION_NONE, SECTION_DAEMON, SECTION_BRIDGE, SECTION_CARDS, SECTION_REFUSED };

struct parser {
    struct config *config;
    struct error_log error_log;
    char *rest;       /* the text that has not been read yet */
    char *kept_value; /* the present line's value, if it was kept back from inih; else NULL */
    unsigned line;
    unsigned daemon_line; /* of the [daemon] header; 0 if there was none yet */
    enum section section;
    struct bridge_config bridge; /* the one that is being read */
    bool bridge_is_kept;         /* its name is good, so it goes into the config */
    uint64_t bad_settings; /* a bit for each setting of this section whose value was refused */
};

static void end_section(struct parser *p)
{
    struct config *config = p->config;
    if (p->section == SECTION_BRIDGE) {
        complete_bridge(&p->bridge, p->bad_settings, config->bridges,
                        p->bridge_is_kept ? config->bridge_count : 0, &p->error_log);
        if (p->bridge_is_kept)
            config->bridges[config->bridge_count++] = p->bridge;
        else
            bridge_config_free_ports(&p->bridge);
    } else if (p->section == SECTION_CARDS) {
        struct card_rule *rule = &config->rules[config->rule_count++];
        card_rule_complete(rule);
        complete_design(&rule->defaults, p->bad_settings, &p->error_log);
    }
    p->section = SECTION_REFUSED;
}

static bool check_new_name(const struct config *config, const char *name, struct message *error)
{
    if (!*name)
        return message_set(error, "the bridge has no name; write [bridge NAME]");
    for (size_t i = 0; i < config->bridge_count; i++)
        if (strcmp(config->bridges[i].name, name) == 0)
            return message_set(error, "bridge \"%s\" is repeated; it is first on line %u", name,
                               config->bridges[i].line);
    return check_name(name, error);
}

/* A bridge with a bad name is still read, for the other errors in it. */
static void begin_bridge(struct parser *p, char *name)
{
    struct message error;
    if (p->config->bridge_count == MAX_BRIDGES) {
        error_log_add(&p->error_log, p->line, "more than %d bridges", MAX_BRIDGES);
        p->rest += strlen(p->rest);
        return;
    }
    p->bridge_is_kept = value_unquote(&name, &error) && check_new_name(p->config, name, &error);
    if (!p->bridge_is_kept)
        error_log_add(&p->error_log, p->line, "%s", error.text);
    p->section = SECTION_BRIDGE;
    p->bad_settings = 0;
    p->bridge = (struct bridge_config){.line = p->line};
    text_copy(p->bridge.name, p->bridge_is_kept ? NAME_BYTES : CLIENT_NAME_BYTES / 2, name);
}

static void begin_cards(struct parser *p, char *name)
{
    struct message error;
    if (p->config->rule_count == MAX_CARD_RULES) {
        error_log_add(&p->error_log, p->line, "more than %d [cards] sections", MAX_CARD_RULES);
        return;
    }
    if (!value_unquote(&name, &error) || !check_name(name, &error))
        error_log_add(&p->error_log, p->line, "%s", error.text);
    struct bridge_config *defaults = &p->config->rules[p->config->rule_count].defaults;
    text_copy(defaults->name, sizeof defaults->name, name);
    defaults->line = p->line;
    p->section = SECTION_CARDS;
    p->bad_settings = 0;
}

static const char *section_name(size_t index)
{
    return index == 0 ? "daemon" : index == 1 ? "bridge" : index == 2 ? "cards" : NULL;
}

/* Finds the ']' that ends a section's header: the first that is outside a quoted name, and has
 * nothing but a comment after it. Returns NULL if there is none. */
static char *header_end(char *header)
{
    char *name = header + strspn(header, " \t");
    name += strcspn(name, " \t]");
    name += strspn(name, " \t");
    char *quote = *name == '"' || *name == '\'' ? strchr(name + 1, *name) : NULL;
    while (quote && quote[1] == *name)
        quote = strchr(quote + 2, *name);
    for (char *end = strchr(quote ? quote : name, ']'); end; end = strchr(end + 1, ']'))
        if (strchr("#;", end[1 + strspn(end + 1, " \t")]))
            return end;
    return NULL;
}

static void begin_section(struct parser *p, char *header)
{
    struct message error;
    end_section(p);
    char *end = header_end(header);
    if (!end) {
        error_log_add(&p->error_log, p->line, "a section's header must end in \"]\"");
        return;
    }
    *end = '\0';
    char *kind = text_trim(header), *name = kind + strcspn(kind, " \t");
    if (*name)
        *name++ = '\0';
    if (strcasecmp(kind, "bridge") == 0) {
        begin_bridge(p, name);
    } else if (strcasecmp(kind, "cards") == 0) {
        begin_cards(p, name);
    } else if (strcasecmp(kind, "daemon") != 0) {
        message_set_unknown(&error, "section", kind, section_name);
        error_log_add(&p->error_log, p->line, "%s (write [daemon], [cards] or [bridge NAME])",
                      error.text);
    } else {
        if (*name)
            error_log_add(&p->error_log, p->line, "[daemon] takes no name");
        if (p->daemon_line)
            error_log_add(&p->error_log, p->line, "[daemon] is repeated; it is first on line %u",
                          p->daemon_line);
        p->daemon_line = p->line;
        p->section = SECTION_DAEMON;
    }
}

/* Puts a line into inih's buffer of `size` bytes, without its value if inih would cut that. */
static void hand_over(struct parser *p, char *line, char *buffer, size_t size)
{
    size_t key_length = strcspn(line, "=:");
    bool is_comment = strchr("#;", *line);
    if (!is_comment && !line[key_length]) { /* inih would report only the first such line */
        error_log_add(&p->error_log, p->line, "\"%.64s\" is not KEY = VALUE", line);
        if (p->section == SECTION_CARDS)
            p->bad_settings = UINT64_MAX;
    } else if (!is_comment && (strlen(line) >= size / 2 || strchr(line, ';'))) {
        p->kept_value = text_trim(line + key_length + 1);
        snprintf(buffer, size, "%.*s=", (int)min_size(key_length, size / 2), line);
    } else {
        text_copy(buffer, size / 2, line);
    }
}

/* inih's reader, in the manner of fgets(). */
static char *read_line(char *buffer, int size, void *stream)
{
    struct parser *p = stream;
    if (!*p->rest || p->error_log.count >= MAX_CONFIG_ERRORS)
        return NULL;
    char *line = p->rest;
    size_t length = strcspn(line, "\n");
    p->rest += length + (line[length] == '\n');
    line[length] = '\0';
    p->line++;
    line = text_trim(line);
    buffer[0] = '\0';
    p->kept_value = NULL;
    if (length > MAX_LINE_BYTES)
        error_log_add(&p->error_log, p->line, "the line is longer than 16 KiB");
    else if (*line == '[')
        begin_section(p, line + 1);
    else
        hand_over(p, line, buffer, (size_t)size);
    return buffer;
}

static bool take_daemon_line(struct parser *p, const char *key, char *value, struct message *error)
{
    int found = daemon_key_find(key, error);
    value_cut_comment(value, true);
    return found >= 0 && value_unquote(&value, error) &&
           take_daemon_key(p->config, (size_t)found, value, p->line, error);
}

static bool take_bridge_key(struct parser *p, const char *key, char *value, struct message *error)
{
    const struct setting *s = bridge_setting(key, error);
    if (!s)
        return false;
    if (setting_take_line(s, &p->bridge, value, p->line, error))
        return true;
    p->bad_settings |= UINT64_C(1) << (s - settings);
    return false;
}

/* inih's handler. It always returns success, so that inih goes on and every error is reported. */
static int take_key(void *user, const char *section, const char *key, const char *parsed_value)
{
    struct parser *p = user;
    struct message error;
    bool good = true;
    char copy[MAX_LINE_BYTES];
    text_copy(copy, sizeof copy, parsed_value);
    char *value = p->kept_value ? p->kept_value : copy;
    (void)section;
    if (p->section == SECTION_NONE)
        good = message_set(&error,
                           "\"%.64s\" stands before any section; put [bridge NAME] above it", key);
    else if (p->section == SECTION_DAEMON)
        good = take_daemon_line(p, key, value, &error);
    else if (p->section == SECTION_BRIDGE)
        good = take_bridge_key(p, key, value, &error);
    else if (p->section == SECTION_CARDS)
        good =
            card_rule_take(&p->config->rules[p->config->rule_count], key, value, p->line, &error);
    if (!good && p->section == SECTION_CARDS)
        p->bad_settings = UINT64_MAX;
    if (!good)
        error_log_add(&p->error_log, p->line, "%s", error.text);
    return 1;
}

static void check_totals_of_cards(struct parser *p)
{
    const struct config *config = p->config;
    for (size_t i = 0; i < config->rule_count; i++) {
        for (size_t k = 0; k < config->bridge_count; k++)
            complete_total(&config->rules[i].defaults, &config->bridges[k], &p->error_log);
        for (size_t k = 0; k < i; k++)
            complete_total(&config->rules[i].defaults, &config->rules[k].defaults, &p->error_log);
    }
}

struct config *config_parse(const char *path, const char *bytes, size_t size, FILE *errors)
{
    struct parser p = {.error_log = {.path = path, .out = errors}};
    struct message error = {"is larger than 1 MiB, the limit for a config file"};
    unsigned line = 0;
    char *text = size <= MAX_FILE_BYTES ? decode_text(bytes, size, &line, &error) : NULL;
    p.config = calloc(1, sizeof *p.config);
    p.rest = text;
    if (!text || !p.config) {
        error_log_add(&p.error_log, line, "%s", text ? "out of memory" : error.text);
    } else {
        path_of_own_socket(p.config->socket, sizeof p.config->socket);
        int wrong_line = ini_parse_stream(read_line, &p, take_key, &p);
        if (wrong_line > 0)
            error_log_add(&p.error_log, (unsigned)wrong_line, "this is not KEY = VALUE");
        end_section(&p);
        check_totals_of_cards(&p);
    }
    free(text);
    if (!p.error_log.count)
        return p.config;
    config_free(p.config);
    return NULL;
}

struct config *config_load(const char *path, FILE *errors)
{
    struct message error;
    size_t size;
    char *bytes = decode_read_file(path, MAX_FILE_BYTES, &size, &error);
    if (!bytes) {
        error_log_add(&(struct error_log){.path = path, .out = errors}, 0, "%s", error.text);
        return NULL;
    }
    struct config *config = config_parse(path, bytes, size, errors);
    free(bytes);
    return config;
}
