/* Makes the studio's cards look like the kernel's own, so that they can be plugged in without a
 * kernel. The test gets a /sys/class and a /dev to itself, and hw: leads to the virtual cards. */
#ifndef VERNIER_PLUGS_H
#define VERNIER_PLUGS_H

#include "system/fixture.h"

struct plug {
    int number;
    const char *id, *model, *serial, *port; /* the last is NULL for a card that is not on USB */
    const char *streams;                    /* such as "0c 0p 1p" */
    enum place place;                       /* whose card it is */
};

/* First of all, while there is one thread. */
void plugs_open(void);

/* Skips the test where the kernel allows no such namespace. Nothing is plugged in afterwards. */
void plugs_begin(void);

void plug_in(const struct plug *plug);
void plug_out(const struct plug *plug);

#endif
