/* The part of os.h that deals with cards, servers, the session bus and the state file. */
#include <errno.h>
#include <math.h>
#include <signal.h>
#include <string.h>

#include "backend/sockets.h"
#include "state/file.h"
#include "supervisor/os.h"
#include "supervisor/reservation.h"

static struct reservations reservations;

size_t os_list_cards(struct sound_card *cards)
{
    return cards_list(cards);
}

static bool is_the_desktops(struct stream_id stream)
{
    char program[32];
    program_name(stream_owner(stream), program, sizeof program);
    return strcmp(program, "pipewire") == 0 || strcmp(program, "pulseaudio") == 0;
}

static bool is_the_servers(struct stream_id stream, const struct end_config *server,
                           pid_t *server_pid)
{
    if (*server_pid <= 0 || (kill(*server_pid, 0) && errno == ESRCH))
        *server_pid = jack_listener(server);
    return stream_is_held_by(stream, *server_pid);
}

struct card_users os_card_users(const struct sound_card *card, const uint32_t our_devices[2],
                                const struct end_config *server, pid_t *server_pid)
{
    struct card_users users = {.has_ours = our_devices[0] || our_devices[1]};
    for (int device = 0; device < MAX_CARD_DEVICES; device++) {
        for (int captures = 0; captures < 2; captures++) {
            struct stream_id stream = {card->number, device, captures};
            if (!card_has_stream(card, device, captures) || our_devices[captures] >> device & 1)
                continue;
            if (server->scheme == SCHEME_JACK && stream_is_open(stream) &&
                is_the_servers(stream, server, server_pid))
                users.servers_devices[captures] |= 1U << device;
            else
                users.has_desktop |= is_the_desktops(stream);
        }
    }
    return users;
}

bool os_jackd_runs(const struct end_config *server)
{
    return jackd_runs(server);
}

uint64_t os_reserve_cards(struct reservation_masks masks, double *deadline_s)
{
    uint64_t yielded = 0;
    for (size_t i = 0; i < MAX_CARDS; i++) {
        reservations.cards[i].wanted = masks.wanted >> i & 1;
        reservations.cards[i].open = masks.open >> i & 1;
    }
    *deadline_s = fmin(*deadline_s, reservations_update(&reservations));
    for (size_t i = 0; i < MAX_CARDS; i++)
        yielded |= (uint64_t)reservation_yields(&reservations.cards[i]) << i;
    return yielded;
}

void os_release_all_cards(void)
{
    reservations_close(&reservations);
}

size_t os_bus_descriptors(struct pollfd *fds)
{
    return reservations_descriptors(&reservations, fds);
}

const char *os_state_folder(void)
{
    static char folder[PATH_MAX];
    path_of_state(folder, sizeof folder);
    return folder[0] ? folder : NULL;
}

enum state_health os_load_state(struct state *state, struct message *why)
{
    return os_state_folder() ? state_file_load(os_state_folder(), state, why) : STATE_GOOD;
}

int os_save_state(const struct state *state)
{
    return os_state_folder() ? state_file_save(os_state_folder(), state) : -ENOENT;
}
