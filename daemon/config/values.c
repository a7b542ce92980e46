#include "config/values.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define MINUS_SIGN "\u2212" /* as it is pasted from a typeset page */

/* Reads a number, and returns the text that follows it, or NULL. It refuses one like 48,000,
 * where the comma could be either a decimal mark or a separator. */
static const char *scan_number(const char *text, double *value, struct message *error)
{
    char plain[40];
    size_t sign = *text == '+' || *text == '-', whole = strspn(text + sign, DIGITS);
    const char *mark = text + sign + whole;
    size_t decimals = *mark == '.' || *mark == ',' ? strspn(mark + 1, DIGITS) : 0;
    size_t length = sign + whole + (decimals ? decimals + 1 : 0);
    if (whole + decimals == 0 || length >= sizeof plain) {
        message_set(error, "\"%.64s\" is not a number", text);
        return NULL;
    }
    if (*mark == ',' && decimals == 3 && whole >= 1 && whole <= 3 && text[sign] != '0') {
        message_set(error, "\"%.64s\" is ambiguous; write %.*s%.3s or %.*s.%.3s", text,
                    (int)(sign + whole), text, mark + 1, (int)(sign + whole), text, mark + 1);
        return NULL;
    }
    memcpy(plain, text, length);
    plain[length] = '\0';
    if (decimals)
        plain[sign + whole] = '.';
    *value = strtod(plain, NULL);
    return text + length + strspn(text + length, " \t");
}

/* The message gives no example with the user's number, since 30% is not 30 dB. */
static bool refuse_unit(const char *text, const struct quantity *quantity, struct message *error)
{
    size_t count = 0;
    message_set(error, "\"%.64s\" is not understood; it takes ", text);
    for (const struct unit *unit = quantity->units; unit->name; unit++)
        if (*unit->name)
            message_add(error, "%s%s", count++ ? " or " : "a number with the unit ", unit->name);
    if (!count)
        message_add(error, "a plain number");
    return false;
}

bool value_number(const char *text, const struct quantity *quantity, double *value,
                  struct message *error)
{
    const struct unit *shown = quantity->units, *unit = quantity->units;
    double number;
    bool has_minus_sign = strncmp(text, MINUS_SIGN, strlen(MINUS_SIGN)) == 0;
    const char *rest =
        scan_number(text + (has_minus_sign ? strlen(MINUS_SIGN) : 0), &number, error);
    if (!rest)
        return false;
    number = has_minus_sign ? -fabs(number) : number;
    while (unit->name && strcasecmp(unit->name, rest) != 0)
        unit++;
    if (!unit->name && !*rest && number != 0)
        return message_set(error,
                           "\"%.64s\" is ambiguous without a unit; did you mean \"%.64s%s\"?", text,
                           text, shown->name);
    if (!unit->name && *rest)
        return refuse_unit(text, quantity, error);

    /* Round to nine places, so that 44.1k is whole and 0.0125s equals 12.5ms. Adding 0 turns -0
     * into 0. */
    number = round(number * (unit->name ? unit->factor : 0) * 1e9) / 1e9 + 0.0;
    if (number < quantity->min || number > quantity->max)
        return message_set(error, "\"%.64s\" is out of range; it takes %g to %g%s%s", text,
                           quantity->min / shown->factor, quantity->max / shown->factor,
                           *shown->name ? " " : "", shown->name);
    if (quantity->whole && number != floor(number))
        return message_set(error, "\"%.64s\" is not a whole number", text);
    *value = number;
    return true;
}

bool value_whole(const char *text, unsigned min, unsigned max, unsigned *value,
                 struct message *error)
{
    double number = 0;
    if (!value_number(text, &(struct quantity){{{"", 1}}, min, max, true}, &number, error))
        return false;
    *value = (unsigned)number;
    return true;
}

static const char *switch_word(size_t index)
{
    static const char *const words[] = {"no", "yes", "off", "on", "false", "true", "0", "1"};
    return index < COUNT(words) ? words[index] : NULL;
}

bool value_switch(const char *text, bool *value, struct message *error)
{
    int found = text_find(text, switch_word);
    if (found < 0)
        return message_set_unknown(error, "value", text, switch_word);
    *value = found % 2;
    return true;
}

/* If a quotation opens at `text`, returns its closing mark, or NULL if it has none. Otherwise
 * returns `text`. Inside a quotation, a doubled mark stands for itself. */
static char *closing_quote(char *text)
{
    if (*text != '"' && *text != '\'')
        return text;
    char *at = strchr(text + 1, *text);
    while (at && at[1] == *text)
        at = strchr(at + 2, *text);
    return at;
}

void value_cut_comment(char *text, bool is_free_text)
{
    bool item_starts = true, after_space = true;
    for (char *at = text; *at; at++) {
        if ((*at == '#' || *at == ';') && (after_space || !is_free_text)) {
            *at = '\0';
            return;
        }
        char *end = item_starts ? closing_quote(at) : at;
        if (!end)
            return;
        after_space = isspace((unsigned char)*at) || end != at;
        item_starts = *at == ',' || (item_starts && isspace((unsigned char)*at));
        at = end;
    }
}

static const char *const curly_quotes[] = {"\u201c", "\u201d", "\u201e", "\u2018",
                                           "\u2019", "\u201a", "\u00ab", "\u00bb"};

static bool is_in_curly_quotes(const char *text)
{
    bool opens = false, closes = false;
    for (size_t i = 0; i < COUNT(curly_quotes); i++) {
        size_t mark_bytes = strlen(curly_quotes[i]), length = strlen(text);
        opens |= strncmp(text, curly_quotes[i], mark_bytes) == 0;
        closes |=
            length > 2 * mark_bytes && strcmp(text + length - mark_bytes, curly_quotes[i]) == 0;
    }
    return opens && closes;
}

bool value_unquote(char **text, struct message *error)
{
    char *start = text_trim(*text), *end = closing_quote(start), mark = *start;
    *text = start;
    if (end == start) {
        *text = is_in_curly_quotes(start) ? value_without_curly_quotes(start) : start;
        return true;
    }
    if (!end)
        return message_set(error, "the quote in %.64s is not closed", start);
    if (end[1])
        return message_set(error, "\"%.64s\" stands after the closing quote", end + 1);
    char *out = start;
    for (char *at = start + 1; at < end; at += 1 + (*at == mark))
        *out++ = *at;
    *out = '\0';
    return true;
}

char *value_without_curly_quotes(char *text)
{
    for (size_t i = 0; i < COUNT(curly_quotes); i++) {
        size_t mark_bytes = strlen(curly_quotes[i]);
        if (strncmp(text, curly_quotes[i], mark_bytes) == 0)
            text += mark_bytes;
        size_t length = strlen(text);
        if (length >= mark_bytes && strcmp(text + length - mark_bytes, curly_quotes[i]) == 0)
            text[length - mark_bytes] = '\0';
    }
    return text_trim(text);
}

/* People write a list as [a, b], as they would in YAML or TOML. Other brackets are left alone,
 * since they belong to a range or a pattern. */
static char *without_brackets(char *list)
{
    char *end = *list == '[' ? strpbrk(list + 1, "[]") : NULL;
    if (!end || *end != ']' || end[1])
        return list;
    *end = '\0';
    return text_trim(list + 1);
}

bool value_each_item(char *text, value_taker *take, void *context, struct message *error)
{
    for (char *item = without_brackets(text_trim(text)), *next; *item;
         item = next + strspn(next, " \t")) {
        char *end = closing_quote(item);
        next = end ? end + strcspn(end, ",") : item + strlen(item);
        if (*next)
            *next++ = '\0';
        if (!value_unquote(&item, error))
            return false;
        if (!*item && *next)
            return message_set(error, "the list has an empty item");
        if (*item && !take(context, item, error))
            return false;
    }
    return true;
}

void value_print_text(FILE *out, const char *text, bool in_list)
{
    size_t length = strlen(text);
    if (!strpbrk(text, in_list ? "\"'#;,]" : "\"'#;") &&
        (!length || (*text != ' ' && text[length - 1] != ' '))) {
        fputs(text, out);
        return;
    }
    fputc('"', out);
    for (; *text; text++)
        fprintf(out, *text == '"' ? "\"%c" : "%c", *text);
    fputc('"', out);
}
