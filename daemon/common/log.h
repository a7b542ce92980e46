/* The log: lines on standard error, with a priority prefix when that is systemd's journal. */
#ifndef VERNIER_COMMON_LOG_H
#define VERNIER_COMMON_LOG_H

#include <stdio.h>

#include "common/text.h"

enum log_level { LOG_LEVEL_ERROR, LOG_LEVEL_WARNING, LOG_LEVEL_INFO };

void log_line(enum log_level level, const char *format, ...) PRINTF_LIKE(2);

/* Returns a stream whose lines are logged as errors. */
FILE *log_errors(void);

#endif
