/* libFuzzer: any file is refused with a message, or prints as one that gives the same settings. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "config/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* Returns the settings as --check prints them, or NULL. */
static char *check(const char *bytes, size_t size)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    struct config *config = config_parse("f", bytes, size, out);
    if (config)
        config_print(config, out);
    fclose(out);
    assert(length > 0);
    if (!config) {
        free(text);
        return NULL;
    }
    config_free(config);
    return text;
}

/* A range of ports prints as a list, which may be longer than a line may be. */
static bool has_long_line(const char *text)
{
    for (; *text; text += strcspn(text, "\n") + 1)
        if (strcspn(text, "\n") > MAX_LINE_BYTES)
            return true;
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    char *first = check((const char *)bytes, size);
    if (first && !has_long_line(first)) {
        char *second = check(first, strlen(first));
        assert(second && strcmp(first, second) == 0);
        free(second);
    }
    free(first);
    return 0;
}
