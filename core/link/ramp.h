/* Finds a change of a clock's rate. After one, the latest timestamps leave the fitted line in a
 * straight ramp. That tells it from lost frames, which make a step, and from jitter, which does not
 * last. */
#ifndef VERNIER_LINK_RAMP_H
#define VERNIER_LINK_RAMP_H

#include "link/fit.h"

#define RAMP_BINS 40
#define RAMP_BIN_S 0.2

/* The earliest timestamp of each of the latest bins. These bins are short, however long those of
 * the fit have grown. */
struct recent {
    struct point bins[RAMP_BINS]; /* the finished bins, oldest first */
    size_t count;
    struct point open;   /* the earliest timestamp of the bin that is being filled */
    double open_since_x; /* where that bin began; NaN while it is empty */
};

struct ramp {
    size_t count;      /* the latest bins that belong to it; 0 if there is no ramp */
    double residual_s; /* of the last of them; positive if it is late */
    double slope;      /* of the residuals */
};

REALTIME void recent_clear(struct recent *r);

/* Adds a timestamp, which came `gap_s` after the one before.
 * Returns true if that finishes a bin. */
REALTIME bool recent_add(struct recent *r, const struct line *line, struct point p, double gap_s);

/* Looks for a ramp that has taken the bins at least `threshold_s` away from the line. */
REALTIME struct ramp recent_find_ramp(const struct recent *r, const struct line *line,
                                      double threshold_s);

#endif
