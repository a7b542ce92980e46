#include "supervisor/context.h"

#include <stdarg.h>

void supervisor_log(struct supervisor *s, enum log_level level, const char *kind, const char *name,
                    const char *format, ...)
{
    struct message text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text.text, sizeof text.text, format, arguments);
    va_end(arguments);
    if (log_limiter_admits(&s->log_limiter, name, &text, s->now_s))
        log_line(level, "%s %s: %s", kind, name, text.text);
}

struct link_counters bridge_counters(const struct bridge *b)
{
    struct link_counters counters = supervised_bridge_of(b)->earlier;
    const struct link_memory *memory = supervised_bridge_of(b)->link.memory;
    if (memory) {
        counters.underruns += memory->report.underruns;
        counters.overruns += memory->report.overruns;
        counters.clipped += memory->sink_meter.clipped;
        counters.invalid += memory->source_meter.invalid;
    }
    return counters;
}
