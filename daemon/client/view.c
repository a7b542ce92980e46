#include "client/view.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#define LABEL_COLUMNS 9
#define TABLE_COLUMNS 62 /* besides the names */

/* Fills a labelled row with phrases, and wraps between them; inside one only if it must. */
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

/* Returns the bytes of the character at `text`. Outside a UTF-8 locale each counts one column. */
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

void text_cut_to_columns(char *text, size_t most)
{
    for (size_t columns = 0, bytes; *text; text += bytes) {
        bytes = measure(text, &columns);
        if (columns > most) {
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
             in_group                        ? "for its group"
             : field_flag(b, "latency_auto") ? "auto"
                                             : "fixed",
             mark(b, "latency"));
        flow(&f, "total %.1f ms,", field_number(b, "total_latency_ms"));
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

static void view_row(FILE *out, const json_t *b, size_t name_columns)
{
    const char *name = field_text(b, "name"), *state = field_text(b, "state");
    char drift[32] = "-", latency[32] = "-";
    if (strcmp(state, "waiting") != 0) {
        snprintf(drift, sizeof drift, "%+.2f ppm", field_number(b, "drift_ppm"));
        snprintf(latency, sizeof latency, "%.1f ms%s", field_number(b, "latency_ms"),
                 mark(b, "latency"));
    }
    fprintf(out, "%s%*s  %-7s %12s %10s %6.0f  %s%s %.0fx%s\n", name,
            (int)(name_columns - text_columns(name)), "", state, drift, latency,
            field_number(b, "underruns") + field_number(b, "overruns"),
            field_text(b, "interpolator"), mark(b, "interpolator"), field_number(b, "oversampling"),
            mark(b, "oversampling"));
}

void view_table(FILE *out, const json_t *rows, const char *const *keys, const char *const *titles,
                size_t count)
{
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        for (size_t k = 0; k < count; k++) {
            const char *text = row ? field_text(json_array_get(rows, row - 1), keys[k]) : titles[k];
            size_t width = text_columns(titles[k]);
            for (size_t i = 0; i < json_array_size(rows); i++) {
                size_t own = text_columns(field_text(json_array_get(rows, i), keys[k]));
                width = own > width ? own : width;
            }
            fprintf(out, "%s%*s", text, k + 1 < count ? (int)(width - text_columns(text) + 2) : 0,
                    "");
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
    size_t i, name_columns = strlen("BRIDGE"), changes = 0;
    json_array_foreach (bridges, i, bridge) {
        size_t own = text_columns(field_text(bridge, "name"));
        name_columns = own > name_columns ? own : name_columns;
        changes +=
            json_object_size(json_object_get(bridge, "changed")) + field_flag(bridge, "added");
    }
    bool has_table = json_array_size(bridges) && name_columns + TABLE_COLUMNS <= columns;
    if (has_table) {
        fprintf(out, "%-*s  %-7s %12s %10s %6s  %s\n", (int)name_columns, "BRIDGE", "STATE",
                "DRIFT", "LATENCY", "XRUNS", "INTERPOLATOR");
        json_array_foreach (bridges, i, bridge)
            view_row(out, bridge, name_columns);
    }
    json_array_foreach (bridges, i, bridge) {
        fputs(i || has_table ? "\n" : "", out);
        view_bridge(out, bridge, columns);
    }
    view_absences(out, status, columns);
    if (changes)
        fputs("\n* differs from the config file\n", out);
}
