#include "config/file.h"

#include <stdlib.h>

#include "config/settings.h"
#include "config/values.h"

void config_print(const struct config *config, FILE *out)
{
    fputs("[daemon]\nsocket = ", out);
    value_print_text(out, config->socket, false);
    fputc('\n', out);
    for (size_t i = 0; i < config->bridge_count; i++) {
        const struct bridge_config *bridge = &config->bridges[i];
        fputs("\n[bridge ", out);
        value_print_text(out, bridge->name, true);
        fputs("]\n", out);
        for (const struct setting *s = settings; s->key; s++) {
            if (!setting_applies(s, bridge))
                continue;
            char *value = setting_text(s, bridge);
            fprintf(out, "%s =%s%s\n", s->key, value && *value ? " " : "", value ? value : "");
            free(value);
        }
    }
}
