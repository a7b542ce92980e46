/* Values as people write them. Messages name the value; the caller adds the key. */
#ifndef VERNIER_CONFIG_VALUES_H
#define VERNIER_CONFIG_VALUES_H

#include <stdio.h>

#include "common/text.h"

struct unit {
    const char *name; /* "" if a bare number will do */
    double factor;
};

struct quantity {
    struct unit units[6]; /* messages use the first; the list ends at a NULL name */
    double least, most;   /* after the factor */
    bool whole;
};

/* A decimal point or comma, then a unit in any letter case. */
bool value_number(const char *text, const struct quantity *quantity, double *value,
                  struct message *error);
bool value_whole(const char *text, unsigned least, unsigned most, unsigned *value,
                 struct message *error);
bool value_switch(const char *text, bool *value, struct message *error);

/* Ends `text` at its comment. In free text a comment must follow a space, and not be in quotes. */
void value_cut_comment(char *text, bool is_free_text);

/* Removes the quotes around all of `*text`, if there are any. */
bool value_unquote(char **text, struct message *error);

/* Calls `take` for each item of a list with commas between, unquoted. Uses up `text`. */
typedef bool value_taker(void *context, char *item, struct message *error);
bool value_each_item(char *text, value_taker *take, void *context, struct message *error);

/* Quotes the text if it would not be read back as it is. */
void value_print_text(FILE *out, const char *text, bool in_list);

#endif
