/* The daemon's settings, as plain data. */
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
#define MAX_SETTINGS 64
#define MAX_PORTS ((size_t)4 * MAX_CHANNELS)
#define NAME_BYTES 128
#define CLIENT_NAME_BYTES 64 /* what JACK2 really holds */
#define PORT_NAME_BYTES 257
#define END_ADDRESS_BYTES 272

/* This is just above a player's dither at 16 bits. */
#define DEFAULT_SILENCE_DB (-83.74)

/* A volume this low is silence, and counts as 0%. */
#define MIN_VOLUME_DB (-120.0)

/* The two ends of a bridge: audio flows from FROM, the source, to TO, the sink. */
enum side { FROM, TO, SIDES };

/* An end is a client of a sound server, which is JACK or PipeWire, or else an ALSA device. */
enum end_kind { END_UNSET, END_SERVER, END_ALSA };

/* The part of an address before the first colon. */
enum scheme { SCHEME_JACK, SCHEME_ALSA, SCHEME_PIPEWIRE, SCHEME_USB };

/* Where the system's JACK library is PipeWire's, the address "jack" can reach either server. */
enum server_kind { SERVER_EITHER, SERVER_JACKD, SERVER_PIPEWIRE };

/* How `channels` of a bridge is meant. */
enum channel_rule {
    CHANNELS_EXACT,  /* that many, or the bridge waits */
    CHANNELS_WISHED, /* that many, or fewer if a card has no more at any rate */
    CHANNELS_UP_TO,  /* that many, or fewer if a card has no more at its preferred rate */
    CHANNELS_ALL,    /* as many as the card has; `channels` is 0 */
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
    char address[256]; /* the server or device, without the scheme; empty for the default server */
    uint8_t chosen_channels[MAX_CHANNELS]; /* the end's channel for each of the bridge's, from 0 */
    size_t chosen_count;                   /* 0 stands for the end's first channels */
    double extra_latency_s;                /* the converter's delay, which no driver reports */

    double silence_db; /* a peak up to this level is silence; 0 for DEFAULT_SILENCE_DB */

    /* For a server. */
    enum server_kind server_kind;
    char client_name[CLIENT_NAME_BYTES];
    char *
        *ports; /* to be kept connected; port i belongs to channel i modulo the bridge's channels */
    size_t port_count;

    /* For an ALSA device. */
    unsigned rate_hz;       /* 0 for auto */
    bool follows_source;    /* to_rate = source; `rate_hz` is then 0 */
    unsigned period_frames; /* 0 for auto */
    unsigned periods;       /* in the buffer; 0 for auto */
    enum sample_format format;
    double release_after_s; /* the card is closed after this much silence; 0 for never */
    bool always_dithers;    /* dither goes on through digital silence */
    bool ignores_volume;    /* from_follow_volume = no */
};

/* A plain copy of this shares its lists of ports with the original; see bridge_config_copy(). */
struct bridge_config {
    char name[NAME_BYTES];
    unsigned channels;
    enum channel_rule channel_rule;
    enum vernier_quality quality;
    unsigned oversampling;    /* 0 for the preset's */
    const char *interpolator; /* a name in the table of interpolators; NULL for the preset's */
    double latency_s;         /* 0 for auto */
    double total_latency_s;   /* 0 for auto */
    char group[NAME_BYTES];   /* in lower case; empty for none */
    struct end_config end[SIDES];
    double gain_db;
    bool mute;
    double volume_db; /* to start from, if none is saved */
    bool is_of_card;  /* a [cards] section made this bridge */

    unsigned line;                        /* of its section's header */
    unsigned setting_lines[MAX_SETTINGS]; /* by index in `settings`; 0 for a key that is left out */
};

struct patterns {
    char items[MAX_PATTERNS][PATTERN_BYTES];
    size_t count;
};

/* A [cards] section. */
struct card_rule {
    struct patterns match;
    struct patterns except;
    unsigned match_line; /* 0 if the key is left out */
    unsigned except_line;
    struct bridge_config
        defaults; /* the section's name and live settings, and its server as `to` */
};

struct config {
    char socket[PATH_MAX];    /* the control socket; empty for none */
    unsigned socket_line;     /* 0 if the key is left out */
    bool forgets_connections; /* remember_connections = no */
    unsigned forgets_line;
    unsigned daemon_keys; /* a bit for each key of [daemon] that was given */
    size_t bridge_count;
    struct bridge_config bridges[MAX_BRIDGES];
    size_t rule_count;
    struct card_rule rules[MAX_CARD_RULES];
};

void config_free(struct config *config);
void end_config_free_ports(struct end_config *end);
void bridge_config_free_ports(struct bridge_config *bridge);

/* Copies a bridge, with its own lists of ports. When out of memory it returns false, and the
 * copy has no ports. */
bool bridge_config_copy(struct bridge_config *to, const struct bridge_config *from);

/* Copies only the live settings, which are those that can change while the bridge runs. */
void bridge_config_copy_live(struct bridge_config *to, const struct bridge_config *from);

/* Returns the resampler's design: the preset, with the bridge's overrides. */
struct vernier_design bridge_config_design(const struct bridge_config *bridge);

/* Tells whether both ends are clients of the same server. */
bool end_configs_share_server(const struct end_config *a, const struct end_config *b);

/* Tells whether both ends have the same address, letter for letter. */
bool end_configs_share_address(const struct end_config *a, const struct end_config *b);

/* Returns the end's channel that a channel of the bridge uses. Both count from 0. */
static inline unsigned end_config_channel(const struct end_config *end, unsigned channel)
{
    return end->chosen_count ? end->chosen_channels[channel] : channel;
}

/* Writes the address as the config gives it, such as jack:SERVER or alsa:DEVICE. */
void end_config_address(const struct end_config *end, char text[END_ADDRESS_BYTES]);

/* Writes the full name of our own port for one of a server end's channels, which count from 0. */
void end_config_port(const struct end_config *end, enum side side, unsigned channel, char *name,
                     size_t size);

/* Sets a message that begins with the end's name, as in: JACK server "default" is not running.
 * Returns false. */
bool message_set_end(struct message *m, const struct end_config *end, const char *format, ...)
    PRINTF_LIKE(3);

/* Appends advice that names a key of [bridge]. A bridge from [cards] has no such keys, so with
 * `is_of_card` it points to a [bridge] section instead. */
void advise(struct message *m, bool is_of_card, const char *format, ...) PRINTF_LIKE(3);

/* Returns the scheme as the config spells it, or NULL past the last. */
const char *scheme_name(size_t scheme);

/* Returns the server's name, with the default filled in as libjack would do it. */
const char *end_config_server(const struct end_config *end);

static inline enum side other_side(enum side side)
{
    return side == FROM ? TO : FROM;
}

/* "from" or "to". */
const char *side_name(enum side side);

/* Returns the format as the config spells it, or NULL past the last. */
const char *sample_format_name(size_t format);

#endif
