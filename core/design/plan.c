#include "design/plan.h"

#include <errno.h>
#include <math.h>
#include <string.h>

const struct preset presets[3] = {
    [VERNIER_STANDARD] = {"standard", {"optimal-6p5o", 4, VERNIER_STANDARD}, 149, false, false},
    [VERNIER_FAST] = {"fast", {"optimal-6p5o", 2, VERNIER_FAST}, 106, false, false},
    [VERNIER_BEST] = {"best", {"optimal-8p7o", 4, VERNIER_BEST}, 160, true, true},
};

int vernier_preset(struct vernier_design *design, const char *name)
{
    for (size_t i = 0; design && name && i < COUNT(presets); i++) {
        if (strcmp(presets[i].name, name) == 0) {
            *design = presets[i].design;
            return 0;
        }
    }
    return -EINVAL;
}

static bool rate_is_valid(double rate)
{
    return rate >= MIN_RATE_HZ && rate <= MAX_RATE_HZ;
}

/* Returns the filter's half length, by Kaiser's estimate for an equiripple filter. Its constants
 * are fitted to what filter_design() reaches, and a test checks every preset's figures. */
static unsigned half_taps_for(const struct plan *plan)
{
    double ripple_db = -20 * log10(RIPPLE_DB * log(10) / 20);
    double mean_db = (plan->preset->stopband_db + ripple_db) / 2;
    return (unsigned)ceil((mean_db - 10) / (14.6 * (plan->stop - plan->pass)) / 2);
}

int plan_make(struct plan *plan, const struct vernier_design *design, double rate_in,
              double rate_out)
{
    if (!design || (unsigned)design->quality >= COUNT(presets) || !rate_is_valid(rate_in) ||
        !rate_is_valid(rate_out))
        return -EINVAL;
    *plan = (struct plan){
        .interpolator = interpolator_find(design->interpolator, design->oversampling),
        .preset = &presets[design->quality],
        .rate_in = rate_in,
        .rate_out = rate_out,
        .phases = 1,
    };
    if (!plan->interpolator)
        return -EINVAL;

    /* Oversampling counts from the lower rate: a faster input is oversampled already. */
    double low = fmin(rate_in, rate_out);
    while (plan->phases * rate_in < design->oversampling * low)
        plan->phases *= 2;

    /* Unless the preset forbids it, sound above the passband may alias down as far as the
     * passband's edge. */
    double pass_hz = fmin(fmax(20000, low * 5 / 12), 0.4535 * low);
    plan->pass = pass_hz / rate_in;
    plan->stop = (plan->preset->no_folding ? low / 2 : low - pass_hz) / rate_in;
    plan->half_taps = half_taps_for(plan);
    plan->reach_frames = plan->half_taps + (plan->interpolator->points - 1) / (2.0 * plan->phases);
    return 0;
}
