/* Draws charts as SVG. */
#ifndef VERNIER_CHART_H
#define VERNIER_CHART_H

#include <stdio.h>

#include "link/fit.h"

/* A logarithmic axis gets ticks at 1, 2 and 5 times the powers of ten. */
struct axis {
    const char *title;
    double low, high, step; /* a step of 0 makes it logarithmic */
};

struct chart {
    FILE *out;
    struct axis x, y;
    double top; /* of the panel */
    unsigned lines;
};

/* Both end the program if the file cannot be written. */
void chart_open(struct chart *c, const char *folder, const char *name, const char *title,
                unsigned panels);
void chart_close(struct chart *c);

/* Starts the next panel down. */
void chart_panel(struct chart *c, struct axis x, struct axis y);

void chart_line(struct chart *c, const char *label, const struct point *points, size_t count);

/* `label` may be NULL. */
void chart_dot(const struct chart *c, const char *label, struct point at, unsigned colour);

#endif
