/* The command line of vernierctl. */
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "build_info.h"
#include "client/client.h"
#include "config/values.h"

static const char usage[] =
    "usage: vernierctl [--socket PATH] [--json] COMMAND\n\n"
    "With the daemon:\n"
    "  status [BRIDGE]           show every bridge, or one\n"
    "  watch                     the same, live, with plots of drift and delay error\n"
    "  metrics                   print Prometheus text\n"
    "  volume BRIDGE|GROUP [-20dB | 30% | 3dB+ | 5%- | mute | unmute | toggle]\n"
    "                            show or change the volume, which is saved\n"
    "  wait BRIDGE locked|sound|silence [--seconds N]\n"
    "                            return when that is so, or fail after N seconds\n"
    "  set BRIDGE KEY=VALUE...   change a live key, such as quality, latency, gain or\n"
    "                            group, until the next reload\n"
    "  add [BRIDGE] KEY=VALUE... start a bridge, until the next reload\n"
    "  remove BRIDGE             stop a bridge, until the next reload\n"
    "  reload                    apply the config file again\n"
    "  connections               list the remembered connections that were made by hand\n"
    "  forget BRIDGE [PORT]      stop remembering them; what is connected stays so\n"
    "  record BRIDGE FILE [--seconds N]\n"
    "                            save its timing, and no audio, for a bug report\n\n"
    "Without it:\n"
    "  devices                   list the cards, the JACK servers and PipeWire\n"
    "  measure PLAYBACK_PORT CAPTURE_PORT [--seconds N]\n"
    "                            play into one JACK port, and time what reaches the other\n"
    "  interpolators [--min-snr DB]\n"
    "                            list them; or those that reach DB, cheapest first\n"
    "  design POINTS ORDER N     find the best interpolator of that shape\n";

static const struct command {
    const char *name, *arguments;
    size_t min_words, max_words;
    int (*run)(const struct invocation *call);
} commands[] = {
    {"status", " [BRIDGE]", 1, 2, command_remote},
    {"volume", " BRIDGE|GROUP [VALUE]", 2, 3, command_remote},
    {"wait", " BRIDGE locked|sound|silence [--seconds N]", 3, 3, command_wait},
    {"watch", "", 1, 1, command_watch},
    {"metrics", "", 1, 1, command_remote},
    {"set", " BRIDGE KEY=VALUE...", 3, SIZE_MAX, command_remote},
    {"add", " [BRIDGE] KEY=VALUE...", 3, SIZE_MAX, command_remote},
    {"remove", " BRIDGE", 2, 2, command_remote},
    {"reload", "", 1, 1, command_remote},
    {"connections", "", 1, 1, command_remote},
    {"forget", " BRIDGE [PORT]", 2, 3, command_remote},
    {"record", " BRIDGE FILE [--seconds N]", 3, 3, command_record},
    {"devices", "", 1, 1, command_devices},
    {"measure", " PLAYBACK_PORT CAPTURE_PORT [--seconds N]", 3, 3, command_measure},
    {"interpolators", " [--min-snr DB]", 1, 1, command_interpolators},
    {"design", " POINTS ORDER N", 4, 4, command_design},
};

void on_interrupt(void (*handler)(int number))
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < COUNT(signals); i++)
        sigaction(signals[i], &(struct sigaction){.sa_handler = handler}, NULL);
}

void print_json(json_t *value, int precision)
{
    json_dumpf(value, stdout, JSON_COMPACT | JSON_REAL_PRECISION((size_t)precision));
    putchar('\n');
    json_decref(value);
}

int print_failure(const struct invocation *call, const char *text, enum exit_status status)
{
    if (call->json)
        print_json(json_pack("{s:s}", "error", text), 0);
    fprintf(stderr, "%s%s\n", strchr(text, '\n') ? "" : "vernierctl: ", text);
    return (int)status;
}

static const char *command_name(size_t index)
{
    return index < COUNT(commands) ? commands[index].name : NULL;
}

static int dispatch(struct invocation *call)
{
    struct message error;
    int found = text_find(call->words[0], command_name);
    if (found < 0) {
        message_set_unknown(&error, "command", call->words[0], command_name);
        return print_failure(call, error.text, EXIT_USAGE);
    }
    const struct command *command = &commands[found];
    bool fits = call->count >= command->min_words && call->count <= command->max_words &&
                (!call->min_snr || strstr(command->arguments, "--min-snr")) &&
                (call->seconds == 0 || strstr(command->arguments, "--seconds"));
    for (size_t i = 2; strchr(command->arguments, '=') && i < call->count; i++)
        fits &= strchr(call->words[i], '=') != NULL;
    if (!fits) {
        message_set(&error, "usage: vernierctl %s%s", command->name, command->arguments);
        return print_failure(call, error.text, EXIT_USAGE);
    }
    int status = command->run(call);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    fprintf(stderr, "vernierctl: cannot write the output: %s\n", strerror(errno));
    return EXIT_REFUSED;
}

/* As getopt_long(), but a word that is no option is returned as 1, in `optarg`. So is a negative
 * number, such as the volume -20dB. */
static int next_argument(int argc, char **argv, const struct option *options)
{
    const char *next = optind < argc ? argv[optind] : "";
    if (next[0] != '-' || !(isdigit((unsigned char)next[1]) || next[1] == '.'))
        return getopt_long(argc, argv, "-h", options, NULL);
    optarg = argv[optind++];
    return 1;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"socket", required_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {"min-snr", required_argument, NULL, 'm'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {"seconds", required_argument, NULL, 't'},
        {0},
    };
    static const struct quantity seconds = {{{"s", 1}, {"", 1}}, 1, 86400, false};
    struct invocation call = {.words = argv + 1}; /* the words move to the front as they are read */
    struct message cause, error;
    setlocale(LC_CTYPE, "");
    for (int option; (option = next_argument(argc, argv, options)) != -1;) {
        if (option == 1) {
            call.words[call.count++] = optarg;
        } else if (option == 's') {
            call.socket = optarg;
        } else if (option == 'j') {
            call.json = true;
        } else if (option == 'm') {
            call.min_snr = optarg;
        } else if (option == 't') {
            if (value_number(optarg, &seconds, &call.seconds, &cause))
                continue;
            message_set(&error, "--seconds: %s", cause.text);
            return print_failure(&call, error.text, EXIT_USAGE);
        } else {
            fputs(option == 'v' ? "vernierctl " VERSION "\n" : usage,
                  option == '?' ? stderr : stdout);
            return option == '?' ? EXIT_USAGE : EXIT_DONE;
        }
    }
    while (optind < argc) /* these follow "--" */
        call.words[call.count++] = argv[optind++];
    if (!call.count) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }
    return dispatch(&call);
}
