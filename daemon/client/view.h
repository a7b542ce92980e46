/* Lays out the status for people. */
#ifndef VERNIER_VIEW_H
#define VERNIER_VIEW_H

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

/* A table of all bridges, then each one's details. */
void view_status(FILE *out, const json_t *status, size_t columns);

/* One bridge's name, state and details, wrapped to the width. */
void view_bridge(FILE *out, const json_t *bridge, size_t columns);

#endif
