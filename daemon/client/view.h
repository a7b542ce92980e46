/* Lays out the status as text for people to read. */
#ifndef VERNIER_CLIENT_VIEW_H
#define VERNIER_CLIENT_VIEW_H

#include <jansson.h>
#include <stdio.h>

#include "common/text.h"

struct size {
    size_t columns, rows;
};

/* Returns the size of standard output, or 100 columns if that is no terminal. */
struct size terminal_size(void);

/* These two count in the columns that the text takes on a terminal. */
size_t text_columns(const char *text);
void text_cut_to_columns(char *text, size_t max_columns);

double field_number(const json_t *object, const char *key);
const char *field_text(const json_t *object, const char *key);

/* Prints an array of objects as a table, with the text fields that `keys` names as its columns. */
void view_table(FILE *out, const json_t *rows, const char *const *keys, const char *const *titles,
                size_t count);

/* Says that there are no bridges, if so, and lists the cards that [cards] leaves alone. */
void view_absences(FILE *out, const json_t *status, size_t columns);

/* Prints a table of all bridges, and then the details of each. */
void view_status(FILE *out, const json_t *status, size_t columns);

/* Prints one bridge's name, state and details, wrapped to the width. */
void view_bridge(FILE *out, const json_t *bridge, size_t columns);

#endif
