/* A control request is one line of words. Double quotes hold spaces, and a backslash takes the
 * next character as it is. */
#ifndef VERNIER_CONTROL_REQUEST_H
#define VERNIER_CONTROL_REQUEST_H

#include <stdio.h>

#include "common/text.h"

#define MAX_REQUEST_BYTES ((size_t)16 * 1024) /* without the newline */
#define MAX_REQUEST_WORDS 32

struct request {
    char *words[MAX_REQUEST_WORDS];
    size_t count; /* at least 1 */
};

/* Splits `line` in place. It has no newline, and room for one byte more than `length`. */
bool request_parse(struct request *request, char *line, size_t length, struct message *error);

/* Writes the line that request_parse() splits into these words, with its newline. */
void request_print(FILE *out, char *const *words, size_t count);

#endif
