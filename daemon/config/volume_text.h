/* Reads a volume, or a change of one, as people write it. Whatever could be misread as louder than
 * it was meant is refused. */
#ifndef VERNIER_CONFIG_VOLUME_TEXT_H
#define VERNIER_CONFIG_VOLUME_TEXT_H

#include <math.h>

#include "config/config.h"

struct volume_change {
    enum {
        VOLUME_SET,
        VOLUME_STEP_DB,
        VOLUME_STEP_PERCENT,
        VOLUME_MUTE,
        VOLUME_UNMUTE,
        VOLUME_TOGGLE
    } kind;
    double amount; /* in dB, or in percent for VOLUME_STEP_PERCENT; a step down is negative */
};

/* Percent is on the desktop's cubic scale: amplitude = (percent / 100)^3. */
static inline double volume_db_of(double percent)
{
    return percent > 0 ? clamp(60 * log10(percent / 100), MIN_VOLUME_DB, 0) : MIN_VOLUME_DB;
}

static inline double volume_percent_of(double db)
{
    return db > MIN_VOLUME_DB ? 100 * pow(10, db / 60) : 0;
}

/* Reads a level such as -20dB or 30%. */
bool volume_parse_level(const char *text, double *db, struct message *error);

/* Reads a level, a step such as 3dB+ or 5%-, or mute, unmute or toggle. */
bool volume_parse_change(const char *text, struct volume_change *change, struct message *error);

#endif
