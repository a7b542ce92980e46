/* Messages for the user, and helpers for text that came from outside. */
#ifndef VERNIER_COMMON_TEXT_H
#define VERNIER_COMMON_TEXT_H

#include "base.h"

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

/* One line for a person to read, which names the thing, the cause and the way out. It is always
 * printable UTF-8. */
struct message {
    char text[640];
};

/* Sets the message. It returns false, so that a function which fails can end with `return
 * message_set(...)`. */
bool message_set(struct message *m, const char *format, ...) PRINTF_LIKE(2);

/* Appends to the message. What does not fit is cut off. */
void message_add(struct message *m, const char *format, ...) PRINTF_LIKE(2);

/* Copies a string, and cuts off what does not fit. */
void text_copy(char *to, size_t size, const char *from);

/* Returns what follows `start` in the text. Returns NULL if the text is NULL or does not begin with
 * it, or if `start` is empty. */
const char *text_after(const char *text, const char *start);

/* Tells whether the text is valid UTF-8 with no control characters. */
bool text_is_printable(const char *text);

/* Replaces each byte that is not part of a printable character with '?'. */
void text_make_printable(char *text);

/* 32-bit FNV-1a hashes. text_hash_on() continues a hash, which starts as TEXT_FIRST_HASH. */
#define TEXT_FIRST_HASH 2166136261U
uint32_t text_hash_on(uint32_t hash, const char *bytes, size_t count);
uint32_t text_hash(const char *text);

/* Turns the text into lower case, in any alphabet. Its length in bytes never grows. */
void text_to_lower(char *text);

/* Removes white space from both ends, in place. */
char *text_trim(char *text);

/* A list of words is a function from an index to a word, which returns NULL past the last one. */
typedef const char *word_list(size_t index);

/* Returns the index of the word in any letter case, or -1 if it is not in the list. */
int text_find(const char *word, word_list *words);

/* Sets the message to: unknown WHAT "word"; did you mean "nearest"? If no word in the list is
 * near, it names them all. Returns false. */
bool message_set_unknown(struct message *m, const char *what, const char *word, word_list *words);

#endif
