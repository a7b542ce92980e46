#include "policy/server_driver.h"

#include <string.h>

/* The server's own options come before the first -d, and its driver's after it. Short options may
 * be joined, as in -RS or -dnet. */
enum server_driver server_driver_of(const char *words, size_t bytes)
{
    bool is_synchronous = false;
    const char *driver = NULL;
    for (const char *word = words; word < words + bytes; word += strlen(word) + 1) {
        if (driver && !*driver) {
            driver = word;
        } else if (driver) {
            break;
        } else if (strncmp(word, "--driver", strlen("--driver")) == 0) {
            driver = word + strlen("--driver") + (word[strlen("--driver")] == '=');
        } else if (word[0] == '-') {
            size_t flags = 1 + strspn(word + 1, "RrSTv");
            is_synchronous |= memchr(word, 'S', flags) || strcmp(word, "--sync") == 0;
            driver = word[flags] == 'd' ? word + flags + 1 : NULL;
        }
    }
    if (!driver || strcmp(driver, "net") != 0)
        return DRIVER_LOCAL;
    return is_synchronous ? DRIVER_NETWORK : DRIVER_NETWORK_ASYNC;
}

const char *server_driver_explain_silence(enum server_driver driver)
{
    if (driver == DRIVER_LOCAL) /* a JACK client cannot tell these causes apart */
        return "does not answer; it is busy or frozen, or has lost its sound card";
    return "gets nothing from its network master; the master has stopped, or the cable is out";
}

const char *server_driver_explain_xruns(enum server_driver driver)
{
    switch (driver) {
    case DRIVER_NETWORK:
        return "keeps losing cycles; packets from its network master are lost or come late";
    case DRIVER_NETWORK_ASYNC:
        return "keeps having xruns of its own; a jackd with -d net needs -S before that";
    default:
        return "keeps having xruns of its own; restart the server, or give it a longer period";
    }
}
