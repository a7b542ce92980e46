#include "recording/format.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "design/plan.h"

#define MAX_TIME_NS (INT64_C(1) << 61)

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define END_LINE_BYTES 12

enum type { WHOLE, FLAG, SECONDS, EXACT_SECONDS };

struct field {
    const char *name;
    enum type type;
    size_t offset;
    int64_t min;
    int64_t max;
};

#define CYCLE(member) offsetof(struct cycle, member)
#define SETTING(member) offsetof(struct link_settings, member)

/* The names are part of the released format, and so keep their spelling. */
static const struct field cycle_fields[] = {
    {"clock", WHOLE, CYCLE(clock_id), 1, UINT32_MAX},
    {"tick", WHOLE, CYCLE(frame_pos), 0, UINT32_MAX},
    {"rate_hz", WHOLE, CYCLE(rate_hz), MIN_RATE_HZ, MAX_RATE_HZ},
    {"frames", WHOLE, CYCLE(frames), 1, MAX_PERIOD_FRAMES},
    {"longest_frames", WHOLE, CYCLE(longest_frames), 0, MAX_PERIOD_FRAMES},
    {"broken", FLAG, CYCLE(discontinuity), 0, 1},
    {"slipped", FLAG, CYCLE(clock_jumped), 0, 1},
    {"by_pointer", FLAG, CYCLE(by_pointer), 0, 1},
    {"behind_clients", FLAG, CYCLE(behind_clients), 0, 1},
    {"grain_ns", SECONDS, CYCLE(resolution_s), 0, 1000000000},
    {"offset_ns", SECONDS, CYCLE(offset_s), -10000000000, 10000000000},
    {"outer_ns", SECONDS, CYCLE(external_latency_s), -10000000000, 100000000000},
    {0},
};

static const struct field setting_fields[] = {
    {"quality", WHOLE, SETTING(design.quality), 0, COUNT(presets) - 1},
    {"latency_ns", EXACT_SECONDS, SETTING(latency_s), 0, 1000000000},
    {"in_group", FLAG, SETTING(in_group), 0, 1},
    {"total_ns", EXACT_SECONDS, SETTING(total_s), 0, 100000000000},
    {"total_is_fixed", FLAG, SETTING(total_is_fixed), 0, 1},
    {"counts_source", FLAG, SETTING(counts_source), 0, 1},
    {"counts_sink", FLAG, SETTING(counts_sink), 0, 1},
    {0},
};

_Static_assert(sizeof(enum vernier_quality) == sizeof(uint32_t), "it is read as one");

static int64_t field_get(const struct field *f, const void *record)
{
    const void *at = (const char *)record + f->offset;
    return f->type == WHOLE     ? *(const uint32_t *)at
           : f->type == FLAG    ? *(const bool *)at
           : f->type == SECONDS ? llround(1e9 * *(const float *)at)
                                : llround(1e9 * *(const double *)at);
}

static void field_set(const struct field *f, void *record, int64_t value)
{
    void *at = (char *)record + f->offset;
    if (f->type == WHOLE)
        *(uint32_t *)at = (uint32_t)value;
    else if (f->type == FLAG)
        *(bool *)at = value;
    else if (f->type == SECONDS)
        *(float *)at = (float)(1e-9 * (double)value);
    else
        *(double *)at = 1e-9 * (double)value;
}

static void print_changes(FILE *out, const struct field *fields, const void *record,
                          const void *last)
{
    for (const struct field *f = fields; f->name; f++)
        if (field_get(f, record) != field_get(f, last))
            fprintf(out, " %s=%" PRId64, f->name, field_get(f, record));
    fputc('\n', out);
}

uint32_t recording_hash(uint32_t hash, const char *lines)
{
    for (size_t length; *lines; lines += length + strspn(lines + length, "\r\n")) {
        length = strcspn(lines, "\r\n");
        hash = text_hash_on(hash, lines, length);
    }
    return hash;
}

void recording_print_settings(FILE *out, const struct link_settings *settings)
{
    fputs("set", out);
    print_changes(out, setting_fields, settings, &(struct link_settings){0});
}

void recording_print_cycle(FILE *out, enum side side, const struct cycle *cycle, struct cycle *last)
{
    fprintf(out, "%s %" PRId64, side_name(side), cycle->woke_ns - last->woke_ns);
    if (!cycle->no_timestamp)
        fprintf(out, " date_ns=%" PRId64, cycle->timestamp_ns - cycle->woke_ns);
    last->frame_pos += last->frames;
    print_changes(out, cycle_fields, cycle, last);
    *last = *cycle;
}

static bool read_number(const char *text, int64_t min, int64_t max, int64_t *value)
{
    char *end;
    errno = 0;
    *value = text ? strtoll(text, &end, 10) : 0;
    return text && !errno && end != text && !*end && *value >= min && *value <= max;
}

/* Reads the NAME=VALUE words of one line into `record`. `cycle` is that record if it is a cycle,
 * and NULL if it is the settings. */
static bool read_fields(char *words, const struct field *fields, void *record, struct cycle *cycle,
                        struct message *error)
{
    for (char *value; (value = strsep(&words, " "));) {
        const char *name = strsep(&value, "=");
        const struct field *f = fields;
        int64_t number;
        while (f->name && strcmp(f->name, name) != 0)
            f++;
        if (cycle && strcmp(name, "date_ns") == 0 &&
            read_number(value, -MAX_TIME_NS, MAX_TIME_NS, &number)) {
            cycle->timestamp_ns = cycle->woke_ns + number;
            cycle->no_timestamp = false;
        } else if (f->name && read_number(value, f->min, f->max, &number)) {
            field_set(f, record, number);
        } else {
            return message_set(error, "\"%.32s\" is no field, or has a value that it cannot have",
                               name);
        }
    }
    return true;
}

static bool read_line(char *line, struct cycle *last, struct recorded *r, struct message *error)
{
    const char *kind = strsep(&line, " ");
    int64_t since_ns;
    *r = (struct recorded){.side = strcmp(kind, "from") == 0 ? FROM
                                   : strcmp(kind, "to") == 0 ? TO
                                                             : SIDES};
    if (strcmp(kind, "set") == 0) {
        last[FROM] = last[TO] = (struct cycle){0};
        bool good = read_fields(line, setting_fields, &r->settings, NULL, error);
        r->settings.design = presets[r->settings.design.quality].design;
        r->settings.gain = 1;
        return good;
    }
    if (r->side == SIDES || !read_number(strsep(&line, " "), -last[r->side].woke_ns,
                                         MAX_TIME_NS - last[r->side].woke_ns, &since_ns))
        return message_set(error, "this is no cycle");
    struct cycle *cycle = &last[r->side];
    cycle->woke_ns += since_ns;
    cycle->frame_pos += cycle->frames;
    cycle->no_timestamp = true;
    if (!read_fields(line, cycle_fields, cycle, cycle, error))
        return false;
    r->cycle = *cycle;
    return (cycle->clock_id && cycle->rate_hz && cycle->frames) ||
           message_set(error, "the cycle lacks its clock, rate or frames");
}

struct reader {
    struct recorded *all;
    size_t count;
    struct cycle last[SIDES];
    uint32_t hash;
    bool has_ended; /* the end line has been read */
};

static bool check_header(char *line, struct message *error)
{
    int64_t version;
    if (strcmp(strsep(&line, " "), RECORDING_HEADER) != 0 ||
        !read_number(line, 1, INT32_MAX, &version))
        return message_set(error, "this is no recording; `vernierctl record` makes one");
    return version == RECORDING_VERSION ||
           message_set(error, "it is of version %d, from a later Vernier", (int)version);
}

static bool make_room(struct recorded **all, size_t count, struct message *error)
{
    struct recorded *grown =
        count & (count - 1) ? *all : realloc(*all, 2 * (count + 1) * sizeof **all);
    if (grown)
        *all = grown;
    else
        message_set(error, "out of memory");
    return grown;
}

/* Reads the line with this number, which counts from 1. */
static bool take_line(struct reader *r, char *line, size_t number, struct message *cause)
{
    line[strcspn(line, "\r\n")] = '\0';
    if (number == 1 && strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        line += strlen(BYTE_ORDER_MARK);
    r->has_ended = number > 1 && strncmp(line, "end ", 4) == 0;
    if (r->has_ended)
        return strtoul(line + 4, NULL, 16) == r->hash ||
               message_set(cause, "the hash is wrong, so something above has been changed");
    r->hash = recording_hash(r->hash, line);
    if (number == 1)
        return check_header(line, cause);
    return !*line || *line == '#' ||
           (make_room(&r->all, r->count, cause) &&
            read_line(line, r->last, &r->all[r->count++], cause));
}

/* A last line with no line end may have been cut anywhere, so it is left out unless it is a whole
 * end line. */
struct recorded *recording_read(FILE *in, size_t *count, struct message *error)
{
    struct reader r = {.hash = TEXT_FIRST_HASH};
    struct message cause = {"the file ends too soon; it was cut off"};
    char *line = NULL;
    size_t size = 0, number = 0;
    bool is_good = make_room(&r.all, 0, &cause);
    for (ssize_t length; is_good && !r.has_ended && (length = getline(&line, &size, in)) > 0;)
        if (line[length - 1] == '\n' || !number ||
            (length >= END_LINE_BYTES && strncmp(line, "end ", 4) == 0))
            is_good = take_line(&r, line, ++number, &cause);
    free(line);
    *count = r.count;
    if (is_good && r.has_ended)
        error->text[0] = '\0';
    else
        message_set(error, "line %zu: %s", number, cause.text);
    if (is_good && (r.has_ended || r.count > 1))
        return r.all;
    free(r.all);
    return NULL;
}
