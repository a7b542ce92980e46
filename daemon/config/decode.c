#include "config/decode.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

char *decode_read_file(const char *path, size_t max, size_t *size, struct message *error)
{
    /* Opening a FIFO that has no writer must not hang the daemon. */
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    char *bytes = fd >= 0 && fcntl(fd, F_SETFL, 0) == 0 ? malloc(max + 1) : NULL;
    ssize_t got = bytes ? 1 : -1;
    for (*size = 0; got > 0 && *size <= max; *size += got > 0 ? (size_t)got : 0)
        got = read(fd, bytes + *size, max + 1 - *size);
    if (got < 0) {
        if (errno == EISDIR)
            message_set(error, "is a directory; name the config file itself");
        else
            message_set(error, "cannot be read: %s", strerror(errno));
        free(bytes);
        bytes = NULL;
    }
    if (fd >= 0)
        close(fd);
    return bytes;
}

/* Recognises UTF-16 and UTF-32: by the byte-order mark, or by the zero byte beside a first
 * character that is ASCII. Returns NULL for anything else. */
static const char *wide_encoding(const char *bytes, size_t size)
{
    if (size >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (size >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (size >= 2 && (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return NULL;
}

/* Converts `bytes` to UTF-8 in `text`, and returns whether all of it was valid. `*length` is the
 * room in `text` on entry, and the bytes that were written on return. */
static bool convert(const char *encoding, const char *bytes, size_t size, char *text,
                    size_t *length)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *in = (char *)bytes;
    size_t room = *length;
    if ((intptr_t)converter != -1) {
        iconv(converter, &in, &size, &text, &room);
        iconv_close(converter);
    }
    *length -= room;
    return size == 0;
}

/* Replaces, in place, what editors put in unasked: other line ends, byte-order marks, no-break
 * spaces and the typographic minus sign. */
static void normalise(char *text)
{
    static const struct {
        const char *from, *to;
    } changes[] = {
        {"\r\n", "\n"},  {"\r", "\n"},    {"\ufeff", ""},
        {"\u00a0", " "}, {"\u202f", " "}, {"\u2212", "-"},
    };
    char *out = text;
    while (*text) {
        size_t i = *text == '\r' || (unsigned char)*text >= 0x80 ? 0 : COUNT(changes);
        while (i < COUNT(changes) && strncmp(text, changes[i].from, strlen(changes[i].from)) != 0)
            i++;
        if (i == COUNT(changes)) {
            *out++ = *text++;
            continue;
        }
        text += strlen(changes[i].from);
        if (changes[i].to[0])
            *out++ = changes[i].to[0];
    }
    *out = '\0';
}

char *decode_text(const char *bytes, size_t size, unsigned *line, struct message *error)
{
    const char *encoding = wide_encoding(bytes, size);
    size_t length = encoding ? 2 * size : size;
    char *text = calloc(length + 1, 1);
    *line = 1;
    if (!text) {
        message_set(error, "out of memory");
        return NULL;
    }
    bool whole = true;
    if (encoding)
        whole = convert(encoding, bytes, size, text, &length);
    else
        memcpy(text, bytes, size);
    bool binary = strlen(text) < length;
    normalise(text);
    if (whole && !binary)
        return text;

    for (const char *at = text; *at; at++)
        *line += *at == '\n';
    if (binary)
        message_set(error, "holds a zero byte, so it is not a text file");
    else
        message_set(error, "is not valid %s; save the file as UTF-8", encoding);
    free(text);
    return NULL;
}
