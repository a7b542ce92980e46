/* Holds the three descriptions of the config file to the table of settings. */
#include <ctype.h>

#include "config/sections.h"
#include "config/settings.h"
#include "support/testing.h"

static char text[32 * 1024];

static bool is_key_letter(char c)
{
    return isalnum((unsigned char)c) || c == '_';
}

/* Whether the key is a word of its own, in a line that begins so. */
static bool is_described(const char *key, const char *start)
{
    for (const char *at = text; (at = strstr(at + 1, key));) {
        const char *line = at;
        while (line > text && line[-1] != '\n')
            line--;
        if (strncmp(line, start, strlen(start)) == 0 && !is_key_letter(at[strlen(key)]) &&
            !isalnum((unsigned char)at[-1]))
            return true;
    }
    return false;
}

static void check(const char *path, const char *start)
{
    FILE *file = fopen(path, "r");
    require(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    for (const struct setting *s = settings; s->key; s++) {
        const char *key = s->side < SIDES && strchr(s->key, '_') ? strchr(s->key, '_') + 1 : s->key;
        if (!is_described(key, start))
            fail_msg("%s does not describe %s", path, s->key);
    }
    for (size_t i = 0; card_rule_key(i); i++)
        if (!is_described(card_rule_key(i), start))
            fail_msg("%s does not describe %s", path, card_rule_key(i));
}

TEST(every_key_is_in_the_manual_the_man_page_and_the_example)
{
    check("docs/config.md", "| ");
    check("docs/man/vernier.conf.5.in", ".B");
    check("conf/vernier.conf", "#");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_key_is_in_the_manual_the_man_page_and_the_example),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
