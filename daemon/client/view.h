/* Lays out the status for people. */
#ifndef VERNIER_CLIENT_VIEW_H
#define VERNIER_CLIENT_VIEW_H

#include <jansson.h>
#include <stdio.h>

#include "common/text.h"

struct size {
    size_t columns, rows;
};

/* Of standard output; 100 columns if that is no terminal. */
struct size terminal_size(void);

/* In the columns of a terminal. */
size_t text_columns(const char *text);
void text_cut_to_columns(char *text, size_t most);

double field_number(const json_t *object, const char *key);
const char *field_text(const json_t *object, const char *key);

/* Rows of objects, with these of their text fields in aligned columns. */
void view_table(FILE *out, const json_t *rows, const char *const *keys, const char *const *titles,
                size_t count);

/* That there are no bridges, if so; and the cards that [cards] leaves alone. */
void view_absences(FILE *out, const json_t *status, size_t columns);

/* A table of all bridges, then each one's details. */
void view_status(FILE *out, const json_t *status, size_t columns);

/* One bridge's name, state and details, wrapped to the width. */
void view_bridge(FILE *out, const json_t *bridge, size_t columns);

#endif
