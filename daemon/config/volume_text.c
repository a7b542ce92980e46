#include "config/volume_text.h"

#include <string.h>

#include "config/values.h"

#define MAX_TEXT_BYTES 64

static const struct quantity percent = {{{"%", 1}}, 0, 100, false};
static const struct quantity level = {{{"dB", 1}}, MIN_VOLUME_DB, 0, false};
static const struct quantity step = {{{"dB", 1}}, 0, -MIN_VOLUME_DB, false};

/* A bare 0 would be silence in percent, and full level in dB. So even that needs a unit. */
static bool read_number(const char *text, const struct quantity *db, double *number,
                        bool *is_percent)
{
    struct message ignored;
    *is_percent = strchr(text, '%');
    return strpbrk(text, "%Bb") && *text != '+' &&
           value_number(text, *is_percent ? &percent : db, number, &ignored);
}

bool volume_parse_level(const char *text, double *db, struct message *error)
{
    bool is_percent;
    if (!read_number(text, &level, db, &is_percent))
        return message_set(error,
                           "\"%.64s\" is not a volume; that is from %gdB to 0dB, or from 0%% to "
                           "100%%, with its unit",
                           text, MIN_VOLUME_DB);
    *db = is_percent ? volume_db_of(*db) : *db;
    return true;
}

static const char *mute_word(size_t index)
{
    static const char *const words[] = {"mute", "unmute", "toggle"};
    return index < COUNT(words) ? words[index] : NULL;
}

bool volume_parse_change(const char *text, struct volume_change *change, struct message *error)
{
    char number[MAX_TEXT_BYTES];
    int word = text_find(text, mute_word);
    size_t length = strlen(text);
    bool is_percent,
        is_step = length > 1 && length < sizeof number && strchr("+-", text[length - 1]);
    *change = (struct volume_change){.kind = word < 0 ? VOLUME_SET : VOLUME_MUTE + (unsigned)word};
    snprintf(number, sizeof number, "%.*s", (int)length - is_step, text);
    if (word >= 0 || (!is_step && volume_parse_level(text, &change->amount, error)))
        return true;
    if (is_step && read_number(text_trim(number), &step, &change->amount, &is_percent)) {
        change->kind = is_percent ? VOLUME_STEP_PERCENT : VOLUME_STEP_DB;
        change->amount *= text[length - 1] == '-' ? -1 : 1;
        return true;
    }
    return message_set(
        error,
        "\"%.64s\" is not a volume; give a level in dB up to 0dB, or in percent up to 100%%; "
        "or a step, with + or - after its unit; or mute, unmute or toggle",
        text);
}
