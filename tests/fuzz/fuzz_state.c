/* For libFuzzer. Whatever the bytes are, what can be read of them is written as a good file, which
 * reads back as the same. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "state/format.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct state first = {0}, second = {0};
    struct message why = {""};
    enum state_health health = state_parse(&first, (const char *)bytes, size, false, &why);
    assert(text_is_printable(why.text));
    for (size_t i = 0; i < first.count; i++)
        first.records[i].is_unsaved = first.records[i].table != TABLE_OLD_TOTALS;
    char *text = state_format(&first, (const char *)bytes, size, &health);
    assert(text || health == STATE_LATER);
    if (text) {
        health = state_parse(&second, text, strlen(text), false, &why);
        assert(health == STATE_GOOD && second.count == first.count);
    }
    for (size_t i = 0; text && i < first.count; i++)
        assert(state_get(&second, first.records[i].table, first.records[i].key));
    free(text);
    state_free(&first);
    state_free(&second);
    return 0;
}
