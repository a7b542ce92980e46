/* All that the supervisor asks of the operating system. The daemon's simulation, in tests/daemon,
 * provides these same functions on a fake world, and so runs the rest of the supervisor as it is.
 */
#ifndef VERNIER_SUPERVISOR_OS_H
#define VERNIER_SUPERVISOR_OS_H

#include <poll.h>

#include "ipc/status.h"
#include "policy/card_claims.h"
#include "state/format.h"
#include "worker/worker.h"

/* A child process, and our end of its socket. */
struct process {
    pid_t pid; /* 0 if there is none */
    int socket;
    bool socket_has_ended; /* the child has closed its end */
};

/* Each returns 0 or an errno value. `own_clock` is the end's record in the table of clocks. */
int os_start_worker(struct process *p, const struct end_spec *spec, struct end_memory *memory,
                    size_t own_clock);
int os_start_probe(struct process *p, const struct end_config *server);

/* Returns false if the command could not be sent just now. */
bool os_send_command(const struct process *p, const struct worker_command *command,
                     const int *link_fds, const struct connection_list *connections);

/* Tells a probe that a server may have started. */
void os_wake_probe(const struct process *p);

/* Takes the child's next message. Returns false if none waits. */
bool os_receive(struct process *p, void *message, size_t size);

/* Reaps the child if it has ended. `how` is then set to words that follow "its worker". Its last
 * messages can still be received, until os_forget() is called. */
bool os_has_ended(struct process *p, struct message *how);
void os_forget(struct process *p);

/* The first asks a worker to fade out and exit. */
void os_terminate(const struct process *p);
void os_kill(const struct process *p);

/* Returns NULL when out of memory. */
struct end_memory *os_end_memory_new(void);
void os_end_memory_free(struct end_memory *memory);

/* A link's shared memory. The supervisor maps all of it but the samples. */
struct link_file {
    int fd;
    struct link_memory *memory; /* NULL if there is no link */
};

/* Returns false when out of memory. */
bool os_link_file_new(struct link_file *file, const char *bridge, unsigned channels);
void os_link_file_free(struct link_file *file);

/* Fills `cards`, which has room for MAX_CARDS, and returns how many there are. */
size_t os_list_cards(struct sound_card *cards);

/* Finds out who has a card's streams open, besides those in `our_devices`. `server_pid` caches the
 * process of the jackd that `server` names. */
struct card_users os_card_users(const struct sound_card *card, const uint32_t our_devices[2],
                                const struct end_config *server, pid_t *server_pid);

bool os_jackd_runs(const struct end_config *server);

/* The cards' reservations on the session bus. Each mask has a bit for each card's number. */
struct reservation_masks {
    uint64_t wanted;
    uint64_t open; /* one of our workers has the card open */
};

/* Returns the cards that must be given up to a higher claim, and lowers `deadline_s`. */
uint64_t os_reserve_cards(struct reservation_masks masks, double *deadline_s);
void os_release_all_cards(void);

/* Adds the session bus's descriptor, if it is connected. Returns how many were added. */
size_t os_bus_descriptors(struct pollfd *fds);

/* As state_file_load() and state_file_save(), in the folder that the environment names. */
enum state_health os_load_state(struct state *state, struct message *why);
int os_save_state(const struct state *state);
const char *os_state_folder(void);

#endif
