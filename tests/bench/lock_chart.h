/* Draws the clock loop locking, in simulation. */
#ifndef VERNIER_LOCK_CHART_H
#define VERNIER_LOCK_CHART_H

void draw_lock(const char *folder);

#endif
