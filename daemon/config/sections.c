#include "config/sections.h"

#include <string.h>
#include <sys/stat.h>

#include "config/settings.h"
#include "config/values.h"

enum daemon_own_key { SOCKET, REMEMBER_CONNECTIONS };

const char *daemon_key(size_t index)
{
    static const char *const keys[] = {"socket", "remember_connections"};
    return index < COUNT(keys) ? keys[index] : NULL;
}

const char *card_rule_key(size_t index)
{
    static const char *const own[] = {"match", "except", "server"};
    return index < OWN_KEYS ? own[index] : setting_card_key(index - OWN_KEYS);
}

/* If some other kind of section takes the key, sets a message that says which, and returns true. */
static bool belongs_elsewhere(const char *key, const char *section, struct message *error)
{
    int of_cards = key_find(key, card_rule_key);
    const char *home = key_find(key, daemon_key) >= 0             ? "[daemon]"
                       : of_cards >= OWN_KEYS                     ? "[bridge NAME] and [cards]"
                       : of_cards >= 0                            ? "[cards]"
                       : setting_find(key, &(struct message){""}) ? "[bridge NAME]"
                                                                  : NULL;
    if (home)
        message_set(error, "%.64s is a key of %s, not of %s", key, home, section);
    return home;
}

int daemon_key_find(const char *key, struct message *error)
{
    int found = key_find(key, daemon_key);
    if (found < 0 && !belongs_elsewhere(key, "[daemon]", error))
        message_set_unknown(error, "key", key, daemon_key);
    return found;
}

int card_rule_key_find(const char *key, struct message *error)
{
    int found = key_find(key, card_rule_key);
    if (found < 0 && setting_find(key, error))
        message_set(error, "%.64s is not a key of [cards]; give such a card a [bridge] of its own",
                    key);
    else if (found < 0 && !belongs_elsewhere(key, "[cards]", error))
        message_set_unknown(error, "key", key, card_rule_key);
    return found;
}

const struct setting *bridge_setting(const char *key, struct message *error)
{
    const struct setting *s = setting_find(key, error);
    if (!s)
        belongs_elsewhere(key, "a bridge", error);
    return s;
}

static bool take_socket(struct config *config, const char *path, struct message *error)
{
    struct sockaddr_un address;
    struct stat st;
    if (!socket_address(&address, path, error))
        return false;
    if (!*path)
        return message_set(error, "socket has no value");
    if (!text_is_printable(path))
        return message_set(error,
                           "socket: the path is not printable UTF-8; save the file as UTF-8");
    if (path[strlen(path) - 1] == '/' || (stat(path, &st) == 0 && S_ISDIR(st.st_mode)))
        return message_set(error, "socket: \"%s\" is a directory; name a file in it", path);
    text_copy(config->socket, sizeof config->socket, path);
    return true;
}

bool take_daemon_key(struct config *config, size_t index, const char *value, unsigned line,
                     struct message *error)
{
    struct message cause;
    bool remembers = true, is_repeated = config->daemon_keys >> index & 1;
    config->daemon_keys |= 1U << index;
    if (is_repeated && !line)
        return message_set(error, "%s is given twice", daemon_key(index));
    if (!setting_is_first(daemon_key(index),
                          index == SOCKET ? &config->socket_line : &config->forgets_line, line,
                          error))
        return false;
    if (index == SOCKET)
        return take_socket(config, value, error);
    if (!value_switch(value, &remembers, &cause))
        return message_set(error, "%s: %s", daemon_key(index), cause.text);
    config->forgets_connections = !remembers;
    return true;
}
