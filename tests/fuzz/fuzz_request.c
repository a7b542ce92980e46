/* libFuzzer: any line is refused, or splits into words that survive being written and read again.
 * The words then go through `set`, which must change all or nothing. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "config/settings.h"
#include "control/request.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static void check_round_trip(const struct request *request)
{
    struct request again;
    struct message error;
    char *line = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&line, &length);
    request_print(out, request->words, request->count);
    fclose(out);
    bool parsed = request_parse(&again, line, length - 1, &error);
    assert(parsed && again.count == request->count);
    for (size_t i = 0; i < again.count; i++)
        assert(strcmp(again.words[i], request->words[i]) == 0);
    free(line);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const struct bridge_config untouched;
    struct bridge_config bridge = {0};
    struct request request;
    struct message error = {""};
    char *line = memcpy(malloc(size + 1), bytes, size);
    if (request_parse(&request, line, size, &error)) {
        check_round_trip(&request);
        if (request.count > 2 &&
            !settings_change(&bridge, request.words + 2, request.count - 2, &error))
            for (const struct setting *s = settings; s->key; s++)
                assert(!setting_differs(s, &bridge, &untouched));
    }
    assert(text_is_printable(error.text));
    free(line);
    return 0;
}
