/* libFuzzer: any bytes give a whole state, which can be merged, written and read again. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "state/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    enum state_health verdict;
    struct message why = {""};
    json_t *read = state_parse((const char *)bytes, size, &verdict, &why), *state = state_empty();
    assert(text_is_printable(why.text));
    state_merge(state, read);
    char *text = json_dumps(state, 0);
    json_t *again = state_parse(text, strlen(text), &verdict, &why);
    assert(verdict == STATE_GOOD && json_equal(again, state));
    free(text);
    json_decref(again);
    json_decref(state);
    json_decref(read);
    return 0;
}
