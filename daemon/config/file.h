/* Reads and writes the config file. */
#ifndef VERNIER_CONFIG_FILE_H
#define VERNIER_CONFIG_FILE_H

#include "config/config.h"

/* Both return NULL if anything is wrong, after writing every error to `errors`, one to a line. */
struct config *config_load(const char *path, FILE *errors);
struct config *config_parse(const char *path, const char *bytes, size_t size, FILE *errors);

/* Writes the settings in effect, as a file that gives the same settings again. */
void config_print(const struct config *config, FILE *out);

#endif
