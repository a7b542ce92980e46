/* The one table of what is measured. It drives the JSON status and the Prometheus text. */
#ifndef VERNIER_CONTROL_METRICS_H
#define VERNIER_CONTROL_METRICS_H

#include "supervisor/context.h"

enum metric_type { METRIC_GAUGE, METRIC_COUNTER, METRIC_WHOLE, METRIC_FLAG };

/* The values of the metrics, in base units. The table in metrics.c describes each. */
struct end_readings {
    double rate, period, jitter, realtime;
};

struct readings {
    double volume_db, volume_muted, sound;
    double drift, latency, total_latency, delay_error, margin, load, peak;
    double underruns, overruns, restarts, clipped, invalid, realtime;
    struct end_readings end[SIDES];
};

struct metric {
    const char *json_key;
    double json_factor; /* converts from the base unit to that of the JSON key */
    const char *prometheus_name, *help;
    enum metric_type type;
    bool per_end;  /* each end has a value of its own */
    size_t offset; /* in struct end_readings if so, and otherwise in struct readings */
};

/* Ends with a NULL key. */
extern const struct metric metrics[];

struct readings readings_of(const struct bridge *b);

/* `side` is read only for a metric of an end. */
double metric_value(const struct metric *m, const struct readings *r, enum side side);

#endif
