#include "client/view.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#define LABEL_COLUMNS 9
#define TABLE_COLUMNS 62       /* the table's width without the names */
#define GROUP_TABLE_COLUMNS 52 /* the same, for a table with groups */
#define TOTAL_COLUMNS 10
#define MAX_TABLE_KEYS 8

/* Fills a labelled row with phrases. A line breaks between phrases, and inside one only if that
 * is too long for a line. */
struct flow {
    FILE *out;
    size_t columns, used;
};

struct size terminal_size(void)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) || !size.ws_col || !size.ws_row)
        return (struct size){100, 24};
    return (struct size){size.ws_col, size.ws_row};
}

/* Adds the width of the character at `text` to `columns`, and returns its length in bytes.
 * Outside a UTF-8 locale, every character is one column wide. */
static size_t measure(const char *text, size_t *columns)
{
    size_t bytes = 1;
    wchar_t wide;
    while (((unsigned char)text[bytes] & 0xc0) == 0x80)
        bytes++;
    bool known = mbrtowc(&wide, text, bytes, &(mbstate_t){0}) == bytes && wcwidth(wide) >= 0;
    *columns += known ? (size_t)wcwidth(wide) : 1;
    return bytes;
}

size_t text_columns(const char *text)
{
    size_t columns = 0;
    while (*text)
        text += measure(text, &columns);
    return columns;
}

void text_cut_to_columns(char *text, size_t max_columns)
{
    for (size_t columns = 0, bytes; *text; text += bytes) {
        bytes = measure(text, &columns);
        if (columns > max_columns) {
            *text = '\0';
            return;
        }
    }
}

double field_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

const char *field_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text && text_is_printable(text) ? text : "?";
}

static bool field_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static const char *mark(const json_t *bridge, const char *key)
{
    return json_object_get(json_object_get(bridge, "changed"), key) ? "*" : "";
}

static void flow_row(struct flow *f, const char *label)
{
    fprintf(f->out, "%s  %-*s", f->used ? "\n" : "", LABEL_COLUMNS - 3, label);
    f->used = LABEL_COLUMNS - 1;
}

static void flow_piece(struct flow *f, const char *piece)
{
    size_t columns = 1 + text_columns(piece);
    if (f->used >= LABEL_COLUMNS && f->used + columns > f->columns)
        flow_row(f, "");
    fprintf(f->out, " %s", piece);
    f->used += columns;
}

static void flow_words(struct flow *f, const char *text)
{
    struct message copy;
    text_copy(copy.text, sizeof copy.text, text);
    for (char *rest = copy.text, *word; (word = strsep(&rest, " "));)
        flow_piece(f, word);
}

static void PRINTF_LIKE(2) flow(struct flow *f, const char *format, ...)
{
    struct message phrase;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(phrase.text, sizeof phrase.text, format, arguments);
    va_end(arguments);
    if (LABEL_COLUMNS + text_columns(phrase.text) > f->columns)
        flow_words(f, phrase.text);
    else
        flow_piece(f, phrase.text);
}

static void view_end(struct flow *f, const json_t *bridge, const char *side)
{
    const json_t *end = json_object_get(bridge, side);
    bool running = field_number(end, "rate_hz") > 0;
    flow_row(f, side);
    flow(f, "%s%s", field_text(end, "address"), running ? "," : "");
    if (!running)
        return;
    flow(f, "%.0f Hz,", field_number(end, "rate_hz"));
    flow(f, "period %.0f,", field_number(end, "period_frames"));
    flow(f, "time from %s,", field_text(end, "time_source"));
    flow(f, "jitter %.0f us,", field_number(end, "jitter_us"));
    flow(f, "%s", field_flag(end, "realtime") ? "realtime" : "NOT realtime");
}

static void view_sound(struct flow *f, const json_t *b, bool running)
{
    double peak = field_number(b, "peak");
    flow_row(f, "sound");
    flow(f, "%s%s,", field_text(b, "quality"), mark(b, "quality"));
    flow(f, "%s%s at %.0fx%s,", field_text(b, "interpolator"), mark(b, "interpolator"),
         field_number(b, "oversampling"), mark(b, "oversampling"));
    if (field_flag(b, "mute") || *mark(b, "mute"))
        flow(f, "%s%s,", field_flag(b, "mute") ? "MUTED" : "not muted", mark(b, "mute"));
    flow(f, "gain %g dB%s,", field_number(b, "gain_db"), mark(b, "gain"));
    flow(f, "volume %.1f dB%s,", field_number(b, "volume_db"),
         field_flag(b, "volume_muted") ? " MUTED" : "");
    if (running && peak > 0)
        flow(f, "peak %.1f dBFS", 20 * log10(peak));
    else
        flow(f, "silent");
}

static void view_details(FILE *out, const json_t *b, size_t columns)
{
    struct flow f = {out, columns, 0};
    bool running = strcmp(field_text(b, "state"), "waiting") != 0;
    bool in_group = json_string_length(json_object_get(b, "group"));
    if (!running || *field_text(b, "note")) {
        flow_row(&f, running ? "note" : "why");
        flow_words(&f, field_text(b, running ? "note" : "reason"));
    }
    view_end(&f, b, "from");
    view_end(&f, b, "to");
    if (in_group || *mark(b, "group")) {
        flow_row(&f, "group");
        flow(&f, "%s%s", in_group ? field_text(b, "group") : "none", mark(b, "group"));
    }
    view_sound(&f, b, running);
    if (running) {
        flow_row(&f, "clock");
        flow(&f, "drift %+.2f ppm,", field_number(b, "drift_ppm"));
        flow(&f, "latency %.1f ms %s%s,", field_number(b, "latency_ms"),
             field_flag(b, "total_latency_fixed") ? "for its total"
             : in_group                           ? "for its group"
             : field_flag(b, "latency_auto")      ? "auto"
                                                  : "fixed",
             mark(b, "latency"));
        flow(&f, "total %.1f ms%s,", field_number(b, "total_latency_ms"), mark(b, "total_latency"));
        flow(&f, "error %+.1f us,", field_number(b, "delay_error_us"));
        flow(&f, "margin %.1f ms", field_number(b, "margin_ms"));
    }
    flow_row(&f, "health");
    flow(&f, "DSP %.2f%%,", field_number(b, "dsp_load_percent"));
    flow(&f, "%.0f underruns,", field_number(b, "underruns"));
    flow(&f, "%.0f overruns,", field_number(b, "overruns"));
    flow(&f, "%.0f restarts,", field_number(b, "restarts"));
    flow(&f, "%.0f clipped,", field_number(b, "clipped_samples"));
    flow(&f, "%.0f invalid", field_number(b, "invalid_samples"));
    fputc('\n', out);
}

void view_bridge(FILE *out, const json_t *bridge, size_t columns)
{
    fprintf(out, "%s: %s%s\n", field_text(bridge, "name"), field_text(bridge, "state"),
            field_flag(bridge, "added") ? ", added*" : "");
    view_details(out, bridge, columns);
}

/* The widths of the table's two columns of names. `group` is 0 if no bridge is in a group, and the
 * table then has neither groups nor totals. */
struct widths {
    size_t name;
    size_t group;
};

static void print_padded(FILE *out, const char *text, size_t columns)
{
    fprintf(out, "%s%*s", text, (int)(columns - text_columns(text)), "");
}

static void widen(size_t *columns, const char *text)
{
    *columns = text_columns(text) > *columns ? text_columns(text) : *columns;
}

static void view_row(FILE *out, const json_t *b, struct widths widths)
{
    const char *state = field_text(b, "state"), *group = field_text(b, "group");
    char drift[32] = "-", latency[32] = "-", total[32] = "-";
    if (strcmp(state, "waiting") != 0) {
        snprintf(drift, sizeof drift, "%+.2f ppm", field_number(b, "drift_ppm"));
        snprintf(latency, sizeof latency, "%.1f ms%s", field_number(b, "latency_ms"),
                 mark(b, "latency"));
        snprintf(total, sizeof total, "%.1f ms", field_number(b, "total_latency_ms"));
    }
    print_padded(out, field_text(b, "name"), widths.name + 2);
    if (widths.group)
        print_padded(out, *group ? group : "-", widths.group + 2);
    fprintf(out, "%-7s %12s %10s", state, drift, latency);
    if (widths.group)
        fprintf(out, "%*s", TOTAL_COLUMNS, total);
    fprintf(out, " %6.0f", field_number(b, "underruns") + field_number(b, "overruns"));
    if (!widths.group)
        fprintf(out, "  %s%s %.0fx%s", field_text(b, "interpolator"), mark(b, "interpolator"),
                field_number(b, "oversampling"), mark(b, "oversampling"));
    fputc('\n', out);
}

/* Returns false, and prints nothing, if the table would not fit. With groups, it leaves out the
 * interpolator to make room. */
static bool view_overview(FILE *out, const json_t *bridges, size_t columns)
{
    struct widths widths = {.name = strlen("BRIDGE")};
    const json_t *bridge;
    size_t i;
    json_array_foreach (bridges, i, bridge) {
        widen(&widths.name, field_text(bridge, "name"));
        if (json_string_length(json_object_get(bridge, "group"))) {
            widen(&widths.group, "GROUP");
            widen(&widths.group, field_text(bridge, "group"));
        }
    }
    size_t other_columns = widths.group ? widths.group + GROUP_TABLE_COLUMNS : TABLE_COLUMNS;
    if (!json_array_size(bridges) || widths.name + other_columns > columns)
        return false;
    print_padded(out, "BRIDGE", widths.name + 2);
    if (widths.group)
        print_padded(out, "GROUP", widths.group + 2);
    fprintf(out, "%-7s %12s %10s%*s %6s%s\n", "STATE", "DRIFT", "LATENCY",
            widths.group ? TOTAL_COLUMNS : 0, widths.group ? "TOTAL" : "", "XRUNS",
            widths.group ? "" : "  INTERPOLATOR");
    json_array_foreach (bridges, i, bridge)
        view_row(out, bridge, widths);
    return true;
}

void view_table(FILE *out, const json_t *rows, const char *const *keys, const char *const *titles,
                size_t count)
{
    size_t widths[MAX_TABLE_KEYS] = {0};
    assert(count <= MAX_TABLE_KEYS);
    for (size_t k = 0; k < count; k++) {
        widen(&widths[k], titles[k]);
        for (size_t row = 0; row < json_array_size(rows); row++)
            widen(&widths[k], field_text(json_array_get(rows, row), keys[k]));
    }
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        for (size_t k = 0; k < count; k++) {
            const char *text = row ? field_text(json_array_get(rows, row - 1), keys[k]) : titles[k];
            print_padded(out, text, k + 1 < count ? widths[k] + 2 : text_columns(text));
        }
        fputc('\n', out);
    }
}

void view_absences(FILE *out, const json_t *status, size_t columns)
{
    const json_t *cards = json_object_get(status, "left_alone"), *card;
    size_t i;
    if (!json_array_size(json_object_get(status, "bridges")))
        fputs(cards ? "No bridges yet. Waiting for a card that [cards] can take.\n"
                    : "No bridges. Add one to the config file, and run `vernierctl reload`.\n",
              out);
    json_array_foreach (cards, i, card) {
        struct flow f = {out, columns, 0};
        fprintf(out, "%s%s: left alone\n", i ? "" : "\n",
                field_text(card, *field_text(card, "bridge") ? "bridge" : "card"));
        flow_row(&f, "why");
        flow_words(&f, field_text(card, "reason"));
        fputc('\n', out);
    }
}

void view_status(FILE *out, const json_t *status, size_t columns)
{
    const json_t *bridges = json_object_get(status, "bridges"), *bridge;
    size_t i, changes = 0;
    json_array_foreach (bridges, i, bridge)
        changes +=
            json_object_size(json_object_get(bridge, "changed")) + field_flag(bridge, "added");
    bool has_table = view_overview(out, bridges, columns);
    json_array_foreach (bridges, i, bridge) {
        fputs(i || has_table ? "\n" : "", out);
        view_bridge(out, bridge, columns);
    }
    view_absences(out, status, columns);
    if (changes)
        fputs("\n* differs from the config file\n", out);
}
