/* The daemon's settings, as data. */
#ifndef VERNIER_CONFIG_CONFIG_H
#define VERNIER_CONFIG_CONFIG_H

#include <limits.h>
#include <stdio.h>

#include "common/paths.h"
#include "vernier.h"

#define MAX_BRIDGES 32
#define MAX_CARD_RULES 16
#define MAX_PATTERNS 16
#define PATTERN_BYTES 64
#define MAX_FILE_BYTES ((size_t)1024 * 1024)
#define MAX_LINE_BYTES ((size_t)16 * 1024)
#define MAX_SETTINGS 32
#define MAX_PORTS ((size_t)4 * MAX_CHANNELS)
#define NAME_BYTES 128
#define CLIENT_NAME_BYTES 64 /* what JACK2 really holds */
#define PORT_NAME_BYTES 257
#define END_ADDRESS_BYTES 272

enum side { FROM, TO, SIDES };
enum end_kind { END_UNSET, END_SERVER, END_ALSA };

/* How an address begins. */
enum scheme { SCHEME_JACK, SCHEME_ALSA, SCHEME_PIPEWIRE, SCHEME_USB };

/* What a JACK end may reach, where the system's JACK library is PipeWire's. */
enum server_kind { SERVER_EITHER, SERVER_JACKD, SERVER_PIPEWIRE };

enum channel_rule {
    CHANNELS_EXACT,
    CHANNELS_WISHED, /* or fewer, if a card has no more at any rate */
    CHANNELS_UP_TO,  /* or fewer, if it has no more at the rate that suits it best */
    CHANNELS_ALL,    /* that the card has; `channels` is 0 */
};

/* From the most exact to the least, which is the order in which they are tried. */
enum sample_format {
    FORMAT_AUTO,
    FORMAT_FLOAT,
    FORMAT_S32,
    FORMAT_S24_3LE,
    FORMAT_S24,
    FORMAT_S16
};

struct end_config {
    enum end_kind kind;
    enum scheme scheme;
    char address[256]; /* the server or device; empty for the default server */

    enum server_kind server_kind;
    char client_name[CLIENT_NAME_BYTES];
    char **ports; /* port i belongs to channel i modulo the channels */
    size_t port_count;

    unsigned rate_hz, period_frames, periods; /* 0 for auto */
    enum sample_format format;
    uint8_t card_channels[MAX_CHANNELS]; /* counted from 0 */
    size_t card_channel_count;           /* 0 with CHANNELS_ALL */
    double extra_latency_s;
    double release_after_s; /* 0 for never */
    bool always_dithers;
};

/* A copy shares its ports with the original. */
struct bridge_config {
    char name[NAME_BYTES];
    unsigned channels;
    enum channel_rule channel_rule;
    enum vernier_quality quality;
    unsigned oversampling;    /* 0 for the preset's */
    const char *interpolator; /* a name in the table of interpolators; NULL for the preset's */
    double latency_s;         /* 0 for auto */
    char group[NAME_BYTES];   /* in lower case; empty for none */
    struct end_config end[SIDES];
    double gain_db;
    bool mute;
    bool is_of_card; /* it was made by [cards] */

    unsigned line, setting_lines[MAX_SETTINGS]; /* 0 for a setting that the file leaves out */
};

struct patterns {
    char items[MAX_PATTERNS][PATTERN_BYTES];
    size_t count;
};

/* A [cards] section. */
struct card_rule {
    struct patterns match, except;
    unsigned match_line, except_line;
    struct bridge_config model; /* its name and live settings; and the server, as `to` */
};

struct config {
    char socket[PATH_MAX]; /* empty for none */
    unsigned socket_line;  /* 0 if the file leaves it out */
    bool forgets_connections;
    unsigned forgets_line;
    unsigned daemon_keys; /* a bit for each that was given */
    size_t bridge_count;
    struct bridge_config bridges[MAX_BRIDGES];
    size_t rule_count;
    struct card_rule rules[MAX_CARD_RULES];
};

void config_free(struct config *config);
void end_config_free_ports(struct end_config *end);
void bridge_config_free_ports(struct bridge_config *bridge);

/* With ports of its own. Returns false, and leaves it with none, when out of memory. */
bool bridge_config_copy(struct bridge_config *to, const struct bridge_config *from);

/* Those of the settings that can change while it runs. */
void bridge_config_copy_live(struct bridge_config *to, const struct bridge_config *from);

/* The preset, with its overrides. */
struct vernier_design bridge_config_design(const struct bridge_config *bridge);

/* Whether both are clients of one server. */
bool end_configs_share_server(const struct end_config *a, const struct end_config *b);

/* As the config gives it, such as jack:SERVER or alsa:DEVICE. */
void end_config_address(const struct end_config *end, char text[END_ADDRESS_BYTES]);

/* The full name of a JACK end's own port; channels count from 0. */
void end_config_port(const struct end_config *end, enum side side, unsigned channel, char *name,
                     size_t size);

/* Starts a message with the end's name, such as: JACK server "default". The format goes on. */
bool message_set_end(struct message *m, const struct end_config *end, const char *format, ...)
    PRINTF_LIKE(3);

/* Adds advice that names a key of [bridge], or else points to such a section. */
void advise(struct message *m, const struct bridge_config *bridge, const char *format, ...)
    PRINTF_LIKE(3);

/* NULL past the last. */
const char *scheme_name(size_t scheme);

/* The server's name, with the default filled in as libjack would. */
const char *end_config_server(const struct end_config *end);

static inline enum side other_side(enum side side)
{
    return side == FROM ? TO : FROM;
}

/* "from" or "to". */
const char *side_name(enum side side);

/* As the config spells it; NULL past the last. */
const char *sample_format_name(size_t format);

#endif
