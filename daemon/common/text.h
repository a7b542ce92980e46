/* Error messages, and text that came from outside. */
#ifndef VERNIER_COMMON_TEXT_H
#define VERNIER_COMMON_TEXT_H

#include "base.h"

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

/* One line for a person: the thing, the cause and the way out. Always printable UTF-8. */
struct message {
    char text[640];
};

/* Sets the message. Returns false, so that a failing function can end in it. */
bool message_set(struct message *m, const char *format, ...) PRINTF_LIKE(2);
void message_add(struct message *m, const char *format, ...) PRINTF_LIKE(2);

/* Cuts what does not fit. */
void text_copy(char *to, size_t size, const char *from);

/* Valid UTF-8, with no control characters. */
bool text_is_printable(const char *text);
void text_make_printable(char *text);

/* FNV-1a. */
#define TEXT_FIRST_HASH 2166136261U
uint32_t text_hash_on(uint32_t hash, const char *bytes, size_t count);
uint32_t text_hash(const char *text);

/* Tells whether any of them has changed. */
REALTIME uint32_t numbers_hash(const double *numbers, size_t count);

/* Removes white space from both ends, in place. */
char *text_trim(char *text);

/* Lists of words are functions from an index, which give NULL past the last. */
typedef const char *word_list(size_t index);

/* Ignores letter case. Returns -1 if the word is not in the list. */
int text_find(const char *word, word_list *words);

/* Fails with: unknown WHAT "word"; did you mean "nearest"? If none is near, it names them all. */
bool message_set_unknown(struct message *m, const char *what, const char *word, word_list *words);

#endif
