/* How each setting is read and written. */
#include "config/settings_table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "config/lists.h"
#include "config/values.h"
#include "config/volume_text.h"
#include "design/plan.h"
#include "link/latency.h"

static const struct quantity latency = {
    {{"ms", 1e-3}, {"s", 1}, {"us", 1e-6}, {"\u00b5s", 1e-6}}, 1e-4, LATENCY_MAX_FIXED_S, false};
static const struct quantity extra_latency = {
    {{"ms", 1e-3}, {"s", 1}, {"us", 1e-6}, {"\u00b5s", 1e-6}}, 0, 1, false};
static const struct quantity release_after = {
    {{"s", 1}, {"ms", 1e-3}, {"min", 60}, {"h", 3600}}, 1, 86400, false};
static const struct quantity gain = {{{"dB", 1}, {"", 1}}, -120, 40, false};
static const struct quantity silence = {{{"dB", 1}, {"dBFS", 1}, {"", 1}}, -140, -1, false};
static const struct quantity rate = {
    {{"Hz", 1}, {"", 1}, {"k", 1e3}, {"kHz", 1e3}}, MIN_RATE_HZ, MAX_RATE_HZ, true};
/* A period and a number of periods are only wishes, which the card and our own limits round off. */
static const struct quantity period = {{{"frames", 1}, {"", 1}}, 1, 1 << 18, true};
static const struct quantity periods = {{{"", 1}}, 2, 4096, true};
static const struct quantity oversampling = {{{"", 1}, {"x", 1}}, 1, MAX_OVERSAMPLING, true};

/* Reads a number, or "auto", which gives 0. */
static bool number_or_auto(const char *text, const struct quantity *quantity, double *value,
                           struct message *error)
{
    *value = 0;
    if (strcasecmp(text, "auto") == 0 || value_number(text, quantity, value, error))
        return true;
    if (!strpbrk(text, "0123456789"))
        message_add(error, "; did you mean \"auto\"?");
    return false;
}

static bool whole_or_auto(const char *text, const struct quantity *quantity, unsigned *value,
                          struct message *error)
{
    double number;
    bool good = number_or_auto(text, quantity, &number, error);
    *value = (unsigned)number;
    return good;
}

static void print_or_auto(FILE *out, double value, const char *unit)
{
    if (value == 0)
        fputs("auto", out);
    else
        fprintf(out, "%.10g%s", value, unit);
}

static bool end_parse(struct setting_target t, char *value, struct message *error)
{
    char *colon = strchr(value, ':');
    if (colon)
        *colon = '\0';
    const char *address = colon ? text_trim(colon + 1) : "";
    int kind = text_find(text_trim(value), scheme_name);
    if (kind < 0 && (strcasecmp(value, "hw") == 0 || strcasecmp(value, "plughw") == 0))
        return message_set(error, "did you mean \"alsa:%s:%.64s\"?", value, address);
    if (kind < 0) {
        message_set_unknown(error, "kind of end", value, scheme_name);
        message_add(error, " (jack, jack:SERVER, pipewire, alsa:DEVICE or usb:SERIAL)");
        return false;
    }
    if (kind == SCHEME_USB && !*address)
        return message_set(error,
                           "name the card's serial number or port, as in usb:1-2.3; `vernierctl "
                           "devices` lists them");
    if (kind == SCHEME_ALSA && !*address)
        return message_set(
            error, "name the device, as in alsa:hw:CARD=Mic; `vernierctl devices` lists them");
    if (strlen(address) >= sizeof t.end->address)
        return message_set(error, "the name is longer than %zu bytes", sizeof t.end->address - 1);
    t.end->scheme = (enum scheme)kind;
    t.end->kind = kind == SCHEME_ALSA || kind == SCHEME_USB ? END_ALSA : END_SERVER;
    text_copy(t.end->address, sizeof t.end->address, address);
    return true;
}

static void end_print(struct setting_target t, FILE *out)
{
    char text[END_ADDRESS_BYTES];
    end_config_address(t.end, text);
    value_print_text(out, text, false);
}

static bool channels_parse(struct setting_target t, char *value, struct message *error)
{
    if (strcasecmp(value, "all") != 0)
        return value_whole(value, 1, MAX_CHANNELS, &t.bridge->channels, error);
    t.bridge->channel_rule = CHANNELS_ALL;
    return true;
}

static void channels_print(struct setting_target t, FILE *out)
{
    if (t.bridge->channel_rule == CHANNELS_ALL)
        fputs("all", out);
    else
        fprintf(out, "%u", t.bridge->channels);
}

static const char *preset_name(size_t index)
{
    return index < COUNT(presets) ? presets[index].name : NULL;
}

/* Translates the quality numbers of alsa_in, 0 to 4, and of zita-a2j, 16 to 96. Returns -1 for
 * any other value. */
static int quality_numbered(const char *value)
{
    unsigned n;
    if (!value_whole(value, 0, 96, &n, &(struct message){""}) || (n > 4 && n < 16))
        return -1;
    if (n <= 4)
        return n < 2 ? VERNIER_FAST : n < 4 ? VERNIER_STANDARD : VERNIER_BEST;
    return n < 32 ? VERNIER_FAST : n < 64 ? VERNIER_STANDARD : VERNIER_BEST;
}

static bool quality_parse(struct setting_target t, char *value, struct message *error)
{
    int found = text_find(value, preset_name);
    found = found < 0 ? quality_numbered(value) : found;
    if (found < 0)
        return message_set_unknown(error, "quality", value, preset_name);
    t.bridge->quality = (enum vernier_quality)found;
    return true;
}

static void quality_print(struct setting_target t, FILE *out)
{
    fputs(preset_name(t.bridge->quality), out);
}

static bool interpolator_parse(struct setting_target t, char *value, struct message *error)
{
    int found = text_find(value, interpolator_name);
    if (found < 0)
        return message_set_unknown(error, "interpolator", value, interpolator_name);
    t.bridge->interpolator = interpolator_name((size_t)found);
    return true;
}

static void interpolator_print(struct setting_target t, FILE *out)
{
    fputs(bridge_config_design(t.bridge).interpolator, out);
}

static bool oversampling_parse(struct setting_target t, char *value, struct message *error)
{
    double number;
    if (!value_number(value, &oversampling, &number, error) ||
        !oversampling_is_valid((unsigned)number))
        return message_set(error, "\"%.64s\" is not one of 1, 2, 4, 8, 16 and 32", value);
    t.bridge->oversampling = (unsigned)number;
    return true;
}

static void oversampling_print(struct setting_target t, FILE *out)
{
    fprintf(out, "%u", bridge_config_design(t.bridge).oversampling);
}

static bool latency_parse(struct setting_target t, char *value, struct message *error)
{
    return number_or_auto(value, &latency, &t.bridge->latency_s, error);
}

static void latency_print(struct setting_target t, FILE *out)
{
    print_or_auto(out, 1e3 * t.bridge->latency_s, "ms");
}

static bool total_parse(struct setting_target t, char *value, struct message *error)
{
    return number_or_auto(value, &latency, &t.bridge->total_latency_s, error);
}

static void total_print(struct setting_target t, FILE *out)
{
    print_or_auto(out, 1e3 * t.bridge->total_latency_s, "ms");
}

static const char *no_group_word(size_t index)
{
    static const char *const words[] = {"none", "no", "off", "false"};
    return index < COUNT(words) ? words[index] : NULL;
}

static bool group_parse(struct setting_target t, char *value, struct message *error)
{
    if (strlen(value) >= NAME_BYTES)
        return message_set(error, "the name is longer than %d bytes", NAME_BYTES - 1);
    text_to_lower(value);
    text_copy(t.bridge->group, NAME_BYTES, text_find(value, no_group_word) >= 0 ? "" : value);
    return true;
}

static void group_print(struct setting_target t, FILE *out)
{
    value_print_text(out, t.bridge->group[0] ? t.bridge->group : "none", false);
}

static bool gain_parse(struct setting_target t, char *value, struct message *error)
{
    return value_number(value, &gain, &t.bridge->gain_db, error);
}

static void gain_print(struct setting_target t, FILE *out)
{
    fprintf(out, "%.10gdB", round(t.bridge->gain_db * 1e4) / 1e4 + 0.0);
}

static bool volume_key_parse(struct setting_target t, char *value, struct message *error)
{
    return volume_parse_level(value, &t.bridge->volume_db, error);
}

static void volume_key_print(struct setting_target t, FILE *out)
{
    fprintf(out, "%.10gdB", round(t.bridge->volume_db * 1e4) / 1e4 + 0.0);
}

static bool follow_parse(struct setting_target t, char *value, struct message *error)
{
    bool follows = true;
    bool is_good = value_switch(value, &follows, error);
    t.end->ignores_volume = !follows;
    return is_good;
}

static void follow_print(struct setting_target t, FILE *out)
{
    fputs(t.end->ignores_volume ? "no" : "yes", out);
}

static bool mute_parse(struct setting_target t, char *value, struct message *error)
{
    return value_switch(value, &t.bridge->mute, error);
}

static void mute_print(struct setting_target t, FILE *out)
{
    fputs(t.bridge->mute ? "yes" : "no", out);
}

static bool name_parse(struct setting_target t, char *value, struct message *error)
{
    if (strlen(value) >= CLIENT_NAME_BYTES)
        return message_set(error, "a JACK client's name has at most %d bytes",
                           CLIENT_NAME_BYTES - 1);
    text_copy(t.end->client_name, CLIENT_NAME_BYTES, value);
    return true;
}

static void name_print(struct setting_target t, FILE *out)
{
    value_print_text(out, t.end->client_name, false);
}

static bool port_list_parse(struct setting_target t, char *value, struct message *error)
{
    return ports_parse(t.end, value, error);
}

static void port_list_print(struct setting_target t, FILE *out)
{
    ports_print(t.end, out);
}

static bool chosen_parse(struct setting_target t, char *value, struct message *error)
{
    return chosen_channels_parse(t.end, t.end == &t.bridge->end[FROM], value, error);
}

static void chosen_print(struct setting_target t, FILE *out)
{
    chosen_channels_print(t.end, out);
}

static bool rate_parse(struct setting_target t, char *value, struct message *error)
{
    t.end->follows_source = strcasecmp(value, "source") == 0;
    if (t.end->follows_source)
        return t.end == &t.bridge->end[TO] ||
               message_set(error, "only to_rate can follow the source");
    if (whole_or_auto(value, &rate, &t.end->rate_hz, error))
        return true;
    if (t.end == &t.bridge->end[TO] && !strpbrk(value, "0123456789"))
        message_set(error, "\"%s\" is not a number, \"auto\" or \"source\"", value);
    return false;
}

static void rate_print(struct setting_target t, FILE *out)
{
    if (t.end->follows_source)
        fputs("source", out);
    else
        print_or_auto(out, t.end->rate_hz, "");
}

static bool period_parse(struct setting_target t, char *value, struct message *error)
{
    return whole_or_auto(value, &period, &t.end->period_frames, error);
}

static void period_print(struct setting_target t, FILE *out)
{
    print_or_auto(out, t.end->period_frames, "");
}

static bool periods_parse(struct setting_target t, char *value, struct message *error)
{
    return whole_or_auto(value, &periods, &t.end->periods, error);
}

static void periods_print(struct setting_target t, FILE *out)
{
    print_or_auto(out, t.end->periods, "");
}

static bool format_parse(struct setting_target t, char *value, struct message *error)
{
    size_t length = strlen(value);
    /* Accept ALSA's own spellings, but ignore the byte order, which is whichever the card has. */
    if (length > 3 &&
        (strcasecmp(value + length - 3, "_LE") == 0 || strcasecmp(value + length - 3, "_BE") == 0))
        value[length - 3] = '\0';
    if (strcasecmp(value, "S24_3BE") == 0)
        value[length - 2] = 'L';
    int found = text_find(value, sample_format_name);
    if (found < 0)
        return message_set_unknown(error, "format", value, sample_format_name);
    t.end->format = (enum sample_format)found;
    return true;
}

static void format_print(struct setting_target t, FILE *out)
{
    fputs(sample_format_name(t.end->format), out);
}

static bool extra_parse(struct setting_target t, char *value, struct message *error)
{
    return value_number(value, &extra_latency, &t.end->extra_latency_s, error);
}

static void extra_print(struct setting_target t, FILE *out)
{
    fprintf(out, "%.10gms", 1e3 * t.end->extra_latency_s);
}

static bool release_parse(struct setting_target t, char *value, struct message *error)
{
    t.end->release_after_s = 0;
    return strcasecmp(value, "never") == 0 ||
           value_number(value, &release_after, &t.end->release_after_s, error);
}

static void release_print(struct setting_target t, FILE *out)
{
    if (t.end->release_after_s > 0)
        fprintf(out, "%.10gs", t.end->release_after_s);
    else
        fputs("never", out);
}

static bool silence_parse(struct setting_target t, char *value, struct message *error)
{
    return value_number(value, &silence, &t.end->silence_db, error);
}

static void silence_print(struct setting_target t, FILE *out)
{
    fprintf(out, "%.10gdB", t.end->silence_db < 0 ? t.end->silence_db : round(DEFAULT_SILENCE_DB));
}

static const char *dither_name(size_t always)
{
    return always > 1 ? NULL : always ? "always" : "auto";
}

static bool dither_parse(struct setting_target t, char *value, struct message *error)
{
    int found = text_find(value, dither_name);
    t.end->always_dithers = found > 0;
    return found >= 0 || message_set_unknown(error, "dither", value, dither_name);
}

static void dither_print(struct setting_target t, FILE *out)
{
    fputs(dither_name(t.end->always_dithers), out);
}

/* clang-format off */
#define END_SETTINGS(prefix, side)                                                                 \
    {prefix "name", side, END_SERVER, SETTING_FREE_TEXT, name_parse, name_print},                    \
    {prefix "ports", side, END_SERVER, SETTING_FREE_TEXT | SETTING_LIST, port_list_parse, port_list_print},  \
    {prefix "rate", side, END_ALSA, 0, rate_parse, rate_print},                                    \
    {prefix "period", side, END_ALSA, 0, period_parse, period_print},                              \
    {prefix "periods", side, END_ALSA, 0, periods_parse, periods_print},                           \
    {prefix "format", side, END_ALSA, 0, format_parse, format_print},                              \
    {prefix "channels", side, END_UNSET, SETTING_LIST, chosen_parse, chosen_print},   \
    {prefix "extra_latency", side, END_UNSET, SETTING_LIVE, extra_parse, extra_print}
/* clang-format on */

const struct setting settings[] = {
    {"from", FROM, END_UNSET, SETTING_FREE_TEXT | SETTING_NEEDED, end_parse, end_print},
    {"to", TO, END_UNSET, SETTING_FREE_TEXT | SETTING_NEEDED, end_parse, end_print},
    {"channels", SIDES, END_UNSET, 0, channels_parse, channels_print},
    {"quality", SIDES, END_UNSET, SETTING_LIVE, quality_parse, quality_print},
    {"interpolator", SIDES, END_UNSET, SETTING_LIVE, interpolator_parse, interpolator_print},
    {"oversampling", SIDES, END_UNSET, SETTING_LIVE, oversampling_parse, oversampling_print},
    {"latency", SIDES, END_UNSET, SETTING_LIVE, latency_parse, latency_print},
    {"gain", SIDES, END_UNSET, SETTING_LIVE, gain_parse, gain_print},
    {"mute", SIDES, END_UNSET, SETTING_LIVE, mute_parse, mute_print},
    {"group", SIDES, END_UNSET, SETTING_LIVE | SETTING_FREE_TEXT, group_parse, group_print},
    {"total_latency", SIDES, END_UNSET, SETTING_LIVE | SETTING_QUIET, total_parse, total_print},
    {"volume", SIDES, END_UNSET, SETTING_INITIAL | SETTING_QUIET, volume_key_parse,
     volume_key_print},
    END_SETTINGS("from_", FROM),
    {"from_follow_volume", FROM, END_ALSA, SETTING_QUIET, follow_parse, follow_print},
    END_SETTINGS("to_", TO),
    {"to_dither", TO, END_ALSA, 0, dither_parse, dither_print},
    {"to_release_after", TO, END_ALSA, 0, release_parse, release_print},
    {"to_release_below", TO, END_UNSET, SETTING_LIVE | SETTING_QUIET, silence_parse, silence_print},
    {0},
};

_Static_assert(COUNT(settings) <= MAX_SETTINGS, "a bridge keeps the line of each setting");
