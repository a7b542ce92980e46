/* The command line of vernierd. */
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "build_info.h"
#include "common/log.h"
#include "config/address.h"
#include "config/complete.h"
#include "config/file.h"
#include "config/settings.h"
#include "main/loop.h"
#include "policy/sharing.h"

static const char usage[] =
    "usage: vernierd [--config FILE] [--check]\n"
    "       vernierd KEY=VALUE... [--check]\n"
    "Carries audio between JACK, PipeWire and ALSA cards whose clocks disagree.\n\n"
    "  KEY=VALUE...       one bridge, with no file, as in from=alsa:hw:Mic to=jack;\n"
    "                     the keys of the file, and name= and socket=\n"
    "  -c, --config FILE  default: ~/.config/vernier/vernier.conf, else\n"
    "                     " SYSCONFDIR "/vernier/vernier.conf\n"
    "      --check        print the settings in effect, and exit\n"
    "  -h, --help\n"
    "      --version\n";

/* Warns of lines that load, but cannot do what they seem to be meant for. A running daemon gives
 * these as its bridges' reasons. */
static void warn(const struct config *config, const char *path)
{
    struct error_log log = {.path = path, .out = stderr};
    for (size_t i = 0; i < config->bridge_count; i++) {
        const struct bridge_config *bridge = &config->bridges[i];
        for (enum side side = FROM; side < SIDES; side++) {
            const struct end_config *end = &bridge->end[side];
            unsigned line = setting_line(bridge, side_name(side));
            struct message warning;
            if (address_is_list(end, &warning))
                error_log_add(&log, line, "warning: %s", warning.text);
            for (const struct bridge_config *other = config->bridges; other < bridge; other++) {
                const char *key = sharing_disputed_key(end, &other->end[side]);
                if (key && end_configs_share_address(end, &other->end[side]))
                    error_log_add(&log, line,
                                  "warning: the bridges \"%s\" and \"%s\" name one device, but "
                                  "disagree on %s_%s; "
                                  "\"%s\" will wait, unless the device can be opened twice",
                                  other->name, bridge->name, side_name(side), key, bridge->name);
            }
        }
    }
}

static int run(struct origin origin, bool check)
{
    static char found[PATH_MAX];
    struct message error;
    bool searches = !origin.path && !origin.count;
    if (searches && !path_of_config(found, sizeof found, &error)) {
        log_line(LOG_LEVEL_ERROR, "vernierd: %s", error.text);
        return 1;
    }
    origin.path = searches ? found : origin.path;
    struct config *config = origin_load(&origin, log_errors());
    if (!config)
        return 1;
    if (!check)
        return loop_run(&origin, config);
    warn(config, origin.path);
    config_print(config, stdout);
    config_free(config);
    return fflush(stdout) || ferror(stdout) ? 1 : 0;
}

int main(int argc, char **argv)
{
    /* Huge pages would waste memory, and khugepaged stalls a thread whose pages it merges, even if
     * they are locked. The workers inherit this. */
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);

    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'k'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {0},
    };
    const char *path = NULL;
    bool check = false;
    for (int option; (option = getopt_long(argc, argv, "c:h", options, NULL)) != -1;) {
        if (option == 'c') {
            path = optarg;
        } else if (option == 'k') {
            check = true;
        } else {
            fputs(option == 'v' ? "vernierd " VERSION "\n" : usage,
                  option == '?' ? stderr : stdout);
            return option == '?' ? 2 : 0;
        }
    }
    for (int i = optind; i < argc; i++) {
        if (path || !strchr(argv[i], '=')) {
            fprintf(stderr, "vernierd: give KEY=VALUE words, or a config file after --config\n%s",
                    usage);
            return 2;
        }
    }
    return run((struct origin){path, argv + optind, (size_t)(argc - optind)}, check);
}
