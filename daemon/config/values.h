/* Reads values as people write them. An error message names the value, and the caller adds the
 * key. */
#ifndef VERNIER_CONFIG_VALUES_H
#define VERNIER_CONFIG_VALUES_H

#include <stdio.h>

#include "common/text.h"

struct unit {
    const char *name; /* "" if a bare number is allowed */
    double factor;    /* converts to the base unit */
};

struct quantity {
    struct unit units[6]; /* messages use the first; the list ends at a NULL name */
    double min;           /* in the base unit */
    double max;
    bool whole; /* it must be a whole number */
};

/* Reads a number with a decimal point or comma, and then a unit in any letter case. */
bool value_number(const char *text, const struct quantity *quantity, double *value,
                  struct message *error);
bool value_whole(const char *text, unsigned min, unsigned max, unsigned *value,
                 struct message *error);

/* Reads yes or no, in any of their usual spellings. */
bool value_switch(const char *text, bool *value, struct message *error);

/* Cuts a trailing comment off. In free text, such as a name, a comment must follow a space and
 * be outside quotes. */
void value_cut_comment(char *text, bool is_free_text);

/* Removes the quotes around all of `*text`, if there are any. */
bool value_unquote(char **text, struct message *error);

/* Calls `take` with each item of a comma-separated list, without its quotes. It overwrites
 * `text`. */
typedef bool value_taker(void *context, char *item, struct message *error);
bool value_each_item(char *text, value_taker *take, void *context, struct message *error);

/* Removes typographic quotes, as a word processor or a web page has them, from around the text. */
char *value_without_curly_quotes(char *text);

/* Quotes the text if it would not be read back as it is. */
void value_print_text(FILE *out, const char *text, bool in_list);

#endif
