/* Two virtual cards, a real jackd for each, and the daemon; for the system tests, the demo and the
 * soak. The servers have names of their own and ALSA sees only these cards, so nothing that the
 * user runs is touched. */
#ifndef VERNIER_STUDIO_H
#define VERNIER_STUDIO_H

#include <jansson.h>

#include "common/now.h"
#include "common/text.h"
#include "support/card.h"
#include "support/process.h"

/* Sound goes in at card A and comes out of card B. */
enum place { A, B };

struct studio {
    char folder[64], servers[2][32], socket[96];
    char programs[4096]; /* the folder that holds vernierd */
    int lock;
    double epoch_s; /* of every card */
    struct card *card[2];
    unsigned period_frames[2]; /* 2048 at first, which rides out a frozen machine */
    unsigned periods;          /* in each server's buffer; 0 for three */
    char device[2][32];        /* that each server opens; its card at first */
    const char *server_flags;
    pid_t server[2], daemon;
    bool server_was_killed[2];
    json_t *status;
    char output[256 * 1024]; /* of the last command, or the last log that was read */
};

/* Waits while three others of that name are open. Ends the program if it cannot set up. */
void studio_open(struct studio *s, const char *name);
void studio_close(struct studio *s);

/* Makes one more card, with this ALSA name. */
struct card *studio_add_card(struct studio *s, const char *name, double ppm);

/* Server A only captures, and B only plays unless it is `duplex`. Returns once it answers. */
bool studio_start_server(struct studio *s, enum place place, bool duplex);
void studio_stop_server(struct studio *s, enum place place, int signal);

/* The text follows a [daemon] section. "@A" and "@B" stand for the servers, "@a" and "@b" for the
 * cards. */
void studio_write_config(struct studio *s, const char *text);
bool studio_start_daemon(struct studio *s);
int studio_stop_daemon(struct studio *s, int signal);

/* Shell commands, with that server as the default, and vernierd and vernierctl on the path. */
pid_t studio_spawn(struct studio *s, enum place place, const char *format, ...) PRINTF_LIKE(3);
int studio_run(struct studio *s, enum place place, const char *format, ...) PRINTF_LIKE(3);
int studio_ctl(struct studio *s, const char *words);

/* A field of a bridge's status, asked afresh; NULL if there is none. Valid until the next call. */
const json_t *studio_field(struct studio *s, size_t bridge, const char *key);
double studio_number(struct studio *s, size_t bridge, const char *key);
bool studio_says(struct studio *s, size_t bridge, const char *key, const char *part);

/* Reads the daemon's log into `output`; returns how many of its lines hold `part`. */
unsigned studio_logged(struct studio *s, const char *part);

#define JACK_BRIDGE                                                          \
    "[bridge main]\nfrom = @A\nto = @B\nfrom_ports = system:capture_[1-2]\n" \
    "to_ports = system:playback_[1-2]\n"

#endif
