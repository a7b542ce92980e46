#include "design/interpolator.h"

#include <string.h>

bool oversampling_is_valid(unsigned oversampling)
{
    return oversampling >= 1 && oversampling <= MAX_OVERSAMPLING &&
           (oversampling & (oversampling - 1)) == 0;
}

const struct interpolator *interpolator_find(const char *name, unsigned oversampling)
{
    if (!name || !oversampling_is_valid(oversampling))
        return NULL;
    for (size_t i = 0; i < interpolator_count; i++) {
        const struct interpolator *row = &interpolators[i];
        if (strcmp(row->name, name) == 0 &&
            (!row->oversampling || row->oversampling == oversampling))
            return row;
    }
    return NULL;
}

const char *interpolator_name(size_t index)
{
    for (size_t i = 0; i < interpolator_count; i++) {
        bool first = i == 0 || strcmp(interpolators[i].name, interpolators[i - 1].name) != 0;
        if (first && index-- == 0)
            return interpolators[i].name;
    }
    return NULL;
}
