#include "common/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

/* systemd names the journal's stream by its device and inode, in JOURNAL_STREAM. */
static bool goes_to_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat st;
    char own[48];
    if (!stream || fstat(STDERR_FILENO, &st))
        return false;
    snprintf(own, sizeof own, "%ju:%ju", (uintmax_t)st.st_dev, (uintmax_t)st.st_ino);
    return strcmp(own, stream) == 0;
}

void log_line(enum log_level level, const char *format, ...)
{
    static const char *const priorities[] = {SD_ERR, SD_WARNING, SD_INFO};
    char line[5 * 1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    text_make_printable(line);
    fprintf(stderr, "%s%s\n", goes_to_journal() ? priorities[level] : "", line);
}

/* The write function of the stream from log_errors(). It logs each line in `bytes`. */
static ssize_t write_errors(void *unused, const char *bytes, size_t size)
{
    (void)unused;
    for (size_t done = 0, length; done < size; done += length + 1) {
        const char *end = memchr(bytes + done, '\n', size - done);
        length = end ? (size_t)(end - bytes) - done : size - done;
        log_line(LOG_LEVEL_ERROR, "%.*s", (int)length, bytes + done);
    }
    return (ssize_t)size;
}

FILE *log_errors(void)
{
    static FILE *stream;
    if (!stream) {
        stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_errors});
        if (stream)
            setvbuf(stream, NULL, _IOLBF, 0);
    }
    return stream ? stream : stderr;
}
