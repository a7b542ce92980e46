#include "control/request.h"

#include <string.h>

/* Removes the quotes and backslashes from the word at `*text`, in place, and moves past it and
 * the space after it. */
static bool take_word(char **text, struct message *error)
{
    char *in = *text, *out = in;
    bool quoted = false;
    for (; *in && (quoted || *in != ' '); in++) {
        if (*in == '"')
            quoted = !quoted;
        else if (*in != '\\' || *++in)
            *out++ = *in;
        else
            return message_set(error, "the request ends in a backslash");
    }
    if (quoted)
        return message_set(error, "a quote in the request is not closed");
    *text = *in ? in + 1 : in;
    *out = '\0';
    return true;
}

bool request_parse(struct request *request, char *line, size_t length, struct message *error)
{
    if (length && line[length - 1] == '\r')
        length--;
    line[length] = '\0';
    for (char *tab = line; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    if (strlen(line) != length || !text_is_printable(line))
        return message_set(error, "the request is not printable UTF-8");
    request->count = 0;
    while (*(line += strspn(line, " "))) {
        if (request->count == MAX_REQUEST_WORDS)
            return message_set(error, "the request has more than %d words", MAX_REQUEST_WORDS);
        request->words[request->count++] = line;
        if (!take_word(&line, error))
            return false;
    }
    return request->count || message_set(error, "the request is empty; try \"status\"");
}

void request_print(FILE *out, char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        fputs(i ? " " : "", out);
        fputs(*words[i] ? "" : "\"\"", out);
        for (const char *at = words[i]; *at; at++)
            fprintf(out, strchr(" \"\\", *at) ? "\\%c" : "%c", *at);
    }
    fputc('\n', out);
}
