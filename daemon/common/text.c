#include "common/text.h"

#include <ctype.h>
#include <limits.h>
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <wchar.h>
#include <wctype.h>

#define LONGEST_COMPARED 48

static void append(struct message *m, const char *format, va_list arguments)
{
    size_t used = strlen(m->text);
    vsnprintf(m->text + used, sizeof m->text - used, format, arguments);
    text_make_printable(m->text + used);
}

bool message_set(struct message *m, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    m->text[0] = '\0';
    append(m, format, arguments);
    va_end(arguments);
    return false;
}

void message_add(struct message *m, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(m, format, arguments);
    va_end(arguments);
}

void text_copy(char *to, size_t size, const char *from)
{
    snprintf(to, size, "%s", from);
}

const char *text_after(const char *text, const char *start)
{
    return text && *start && strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

/* Returns the length in bytes of the printable UTF-8 character at `text`, or 0 if there is none. */
static size_t printable_bytes(const char *text)
{
    static const uint32_t min_code[] = {0, 0, 0xa0, 0x800, 0x10000};
    unsigned lead = (unsigned char)text[0];
    if (lead < 0x80)
        return lead >= 0x20 && lead != 0x7f;
    if (lead < 0xc0 || lead > 0xf4)
        return 0;
    size_t bytes = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    uint32_t code = lead & (0x7fU >> bytes);
    for (size_t i = 1; i < bytes; i++) {
        if (((unsigned char)text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | ((unsigned char)text[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= min_code[bytes] && code <= 0x10ffff && !surrogate ? bytes : 0;
}

bool text_is_printable(const char *text)
{
    for (size_t bytes; *text; text += bytes) {
        bytes = printable_bytes(text);
        if (!bytes)
            return false;
    }
    return true;
}

void text_make_printable(char *text)
{
    while (*text) {
        size_t bytes = printable_bytes(text);
        if (!bytes)
            *text = '?';
        text += bytes ? bytes : 1;
    }
}

uint32_t text_hash_on(uint32_t hash, const char *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ (unsigned char)bytes[i]) * 16777619U;
    return hash;
}

/* A letter whose lower case would take more bytes is left as it is. */
void text_to_lower(char *text)
{
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0), before = uselocale(utf8);
    char *out = text;
    for (size_t bytes; *text; text += bytes) {
        wchar_t letter;
        char lower[MB_LEN_MAX];
        bytes = mbrtowc(&letter, text, strlen(text), &(mbstate_t){0});
        bool is_valid = bytes <= MB_LEN_MAX;
        size_t lower_bytes =
            is_valid ? wcrtomb(lower, (wchar_t)towlower((wint_t)letter), &(mbstate_t){0})
                     : SIZE_MAX;
        bytes = is_valid ? bytes : 1;
        memmove(out, lower_bytes <= bytes ? lower : text, min_size(lower_bytes, bytes));
        out += min_size(lower_bytes, bytes);
    }
    *out = '\0';
    uselocale(before);
    if (utf8)
        freelocale(utf8);
}

uint32_t text_hash(const char *text)
{
    return text_hash_on(TEXT_FIRST_HASH, text, strlen(text));
}

char *text_trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (size_t end = strlen(text); end && isspace((unsigned char)text[end - 1]); end--)
        text[end - 1] = '\0';
    return text;
}

int text_find(const char *word, word_list *words)
{
    for (size_t i = 0; words(i); i++)
        if (strcasecmp(word, words(i)) == 0)
            return (int)i;
    return -1;
}

/* Returns the Levenshtein distance between two words, with each edit counted as 2. If the user
 * typed only the first three or more letters of `word`, the missing tail costs 3 in all. */
static size_t distance(const char *typed, const char *word)
{
    size_t length = strnlen(word, LONGEST_COMPARED), count = strnlen(typed, LONGEST_COMPARED);
    size_t row[LONGEST_COMPARED + 1];
    for (size_t j = 0; j <= length; j++)
        row[j] = 2 * j;
    for (size_t i = 0; i < count; i++) {
        size_t diagonal = row[0];
        row[0] += 2;
        for (size_t j = 1; j <= length; j++) {
            bool same = tolower((unsigned char)typed[i]) == tolower((unsigned char)word[j - 1]);
            size_t best = min_size(diagonal + (same ? 0 : 2), min_size(row[j], row[j - 1]) + 2);
            diagonal = row[j];
            row[j] = best;
        }
    }
    size_t best = row[length];
    for (size_t j = 3; j < length; j++)
        best = min_size(best, row[j] + 3);
    return best;
}

bool message_set_unknown(struct message *m, const char *what, const char *word, word_list *words)
{
    const char *nearest = NULL;
    size_t nearest_distance = strnlen(word, LONGEST_COMPARED) + 2;
    for (size_t i = 0; words(i); i++) {
        size_t apart = distance(word, words(i));
        if (apart < nearest_distance) {
            nearest_distance = apart;
            nearest = words(i);
        }
    }
    message_set(m, "unknown %s \"%.64s\"", what, word);
    if (nearest)
        message_add(m, "; did you mean \"%s\"?", nearest);
    for (size_t i = 0; !nearest && words(i); i++)
        message_add(m, "%s %s", i ? "," : "; the choices are", words(i));
    return false;
}
