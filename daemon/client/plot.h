/* Plots the latest values of a figure in a terminal. */
#ifndef VERNIER_CLIENT_PLOT_H
#define VERNIER_CLIENT_PLOT_H

#include <stdio.h>

#include "client/view.h"

#define PLOT_HISTORY 512

struct plot {
    double values[PLOT_HISTORY]; /* oldest first; NaN leaves a gap */
    size_t count;
};

void plot_add(struct plot *p, double value);

/* Draws the latest values that fit, under a title row. The axis spans at least `min_span`. */
void plot_draw(const struct plot *p, FILE *out, const char *title, double min_span,
               struct size size);

#endif
