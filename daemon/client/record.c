/* `vernierctl record` fetches a bridge's cycles ten times a second, and writes them to a file.
 * The daemon cannot write the file itself, because its sandbox hides the user's folders. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "build_info.h"
#include "client/client.h"
#include "client/remote.h"
#include "client/view.h"
#include "common/now.h"
#include "recording/format.h"

#define DEFAULT_S 60
#define INTERVAL_S 0.1

struct recorder {
    const struct invocation *call;
    FILE *out;
    uint32_t hash;
    char next[SIDES][24]; /* the number of each end's next cycle */
    double cycles, missed;
};

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted = number;
}

static void put(struct recorder *r, const char *lines)
{
    r->hash = recording_hash(r->hash, lines);
    fputs(lines, r->out);
}

static void put_remark(struct recorder *r, const json_t *status)
{
    char *text = json_dumps(status, JSON_COMPACT | JSON_REAL_PRECISION(10));
    put(r, "# vernierctl " VERSION ": ");
    put(r, text ? text : "");
    put(r, "\n");
    free(text);
}

static json_t *fetch(struct recorder *r, struct message *error)
{
    char *words[] = {"record", r->call->words[1], r->next[FROM], r->next[TO]};
    json_t *reply = remote_ask(r->call->socket, words, COUNT(words), error);
    if (!reply || json_is_string(json_object_get(reply, "lines")))
        return reply;
    message_set(error, "%s", field_text(reply, "error"));
    json_decref(reply);
    return NULL;
}

static void keep(struct recorder *r, const json_t *reply, bool is_first)
{
    put(r, json_string_value(json_object_get(reply, "lines")));
    r->cycles += field_number(reply, "cycles");
    r->missed += is_first ? 0 : field_number(reply, "missed");
    for (enum side side = FROM; side < SIDES; side++)
        snprintf(r->next[side], sizeof r->next[side], "%.0f", field_number(reply, side_name(side)));
}

/* Records until the time is up, starting with the first reply, which it frees. Returns false if
 * the daemon goes; the file is then still a good recording. */
static bool record(struct recorder *r, json_t *reply, struct message *error)
{
    char header[32];
    double until_s = now_s() + (r->call->seconds > 0 ? r->call->seconds : DEFAULT_S);
    bool whole = true;
    snprintf(header, sizeof header, RECORDING_HEADER " %d\n", RECORDING_VERSION);
    put(r, header);
    put_remark(r, json_object_get(reply, "bridge"));
    keep(r, reply, true);
    while (now_s() < until_s && !interrupted && whole && !ferror(r->out)) {
        sleep_s(INTERVAL_S);
        json_t *next = fetch(r, error);
        whole = next;
        if (next) {
            json_decref(reply);
            keep(r, reply = next, false);
        }
    }
    put_remark(r, json_object_get(reply, "bridge"));
    json_decref(reply);
    fprintf(r->out, "end %08x\n", r->hash);
    return whole;
}

int command_record(const struct invocation *call)
{
    struct recorder r = {call, .hash = TEXT_FIRST_HASH, .next = {"0", "0"}};
    struct message error, cause;
    const char *path = call->words[2];
    json_t *reply = fetch(&r, &error);
    if (!reply)
        return print_failure(call, error.text, EXIT_REFUSED);
    error.text[0] = '\0';
    struct stat old;
    if (stat(path, &old) == 0 && S_ISREG(old.st_mode) && old.st_size > 0)
        fprintf(stderr, "vernierctl: replacing the existing file %s\n", path);
    r.out = fopen(path, "we");
    on_interrupt(on_signal);
    bool whole = r.out && record(&r, json_incref(reply), &cause);
    json_decref(reply);
    if (!r.out || (ferror(r.out) | fclose(r.out)))
        message_set(&error, "cannot write %s: %s", path, strerror(errno));
    else if (!whole)
        message_set(&error, "%s holds the first %.0f cycles; then: %s", path, r.cycles, cause.text);
    else if (call->json)
        print_json(
            json_pack("{s:I, s:I}", "cycles", (json_int_t)r.cycles, "missed", (json_int_t)r.missed),
            0);
    else
        printf("Recorded %.0f cycles, and missed %.0f. The file holds no audio.\n", r.cycles,
               r.missed);
    return error.text[0] ? print_failure(call, error.text, EXIT_REFUSED) : EXIT_DONE;
}
