/* A JACK client that copies the card's two channels and takes its time, as a rack of plug-ins does.
 * Its share of the period changes every two seconds, between 10% and 75%, unless an argument
 * gives a fixed share. */
#include <jack/jack.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "support/random.h"

static jack_client_t *client;
static jack_port_t *in[2], *out[2];
static double fixed_share;

static int process(jack_nframes_t frames, void *seed)
{
    static const double shares[] = {0.1, 0.65, 0.3, 0.1, 0.5};
    double share =
        shares[jack_get_time() / 2000000 % COUNT(shares)] * random_between(seed, 0.85, 1.15);
    share = fixed_share > 0 ? fixed_share : share;
    for (size_t c = 0; c < 2; c++)
        memcpy(jack_port_get_buffer(out[c], frames), jack_port_get_buffer(in[c], frames),
               frames * sizeof(float));
    jack_time_t until_us =
        jack_get_time() + (jack_time_t)(1e6 * share * frames / jack_get_sample_rate(client));
    while (jack_get_time() < until_us)
        for (volatile int i = 0; i < 2000; i++)
            continue;
    return 0;
}

int main(int argc, char **argv)
{
    static uint64_t seed = 1;
    fixed_share = argc > 1 ? strtod(argv[1], NULL) : 0;
    client = jack_client_open("load", JackNoStartServer, NULL);
    if (!client)
        return 1;
    for (size_t c = 0; c < 2; c++) {
        in[c] = jack_port_register(client, c ? "in_2" : "in_1", JACK_DEFAULT_AUDIO_TYPE,
                                   JackPortIsInput, 0);
        out[c] = jack_port_register(client, c ? "out_2" : "out_1", JACK_DEFAULT_AUDIO_TYPE,
                                    JackPortIsOutput, 0);
    }
    jack_set_process_callback(client, process, &seed);
    if (jack_activate(client) || jack_connect(client, "system:capture_1", "load:in_1") ||
        jack_connect(client, "system:capture_2", "load:in_2"))
        return 1;
    pause();
}
