/* Turns a config file, however an editor saved it, into plain text. */
#ifndef VERNIER_CONFIG_DECODE_H
#define VERNIER_CONFIG_DECODE_H

#include "common/text.h"

/* Reads a whole file, or the first `max` + 1 bytes of a longer one. Returns NULL on failure. The
 * caller frees the result. */
char *decode_read_file(const char *path, size_t max, size_t *size, struct message *error);

/* Gives text with no byte-order mark, lines that end in '\n', and plain spaces and minus signs.
 * UTF-16 and UTF-32 become UTF-8; other bytes pass as they are, so comments may be in any 8-bit
 * code. On failure it returns NULL and the line at fault. The caller frees. */
char *decode_text(const char *bytes, size_t size, unsigned *line, struct message *error);

#endif
