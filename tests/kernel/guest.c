#include "kernel/guest.h"

static pid_t usb_cards[2], load, pipewire;

void usb_set_bus(unsigned lead_us, unsigned step_us)
{
    require(studio_run(&studio, A,
                       "cd /sys/module/usbframes/parameters && echo %.0f >epoch_s && "
                       "echo %u >lead_us && echo %u >step_us",
                       studio.card[A]->epoch_s, lead_us, step_us) == 0);
}

int guest_set_up(void **state)
{
    char path[256];
    (void)state;
    studio_open(&studio, "guest");
    studio.period_frames[A] = studio.period_frames[B] = 256;
    usb_set_bus(100, 1000);
    setenv("LD_PRELOAD", "/build/tests/late.so", 1);
    snprintf(path, sizeof path, "/usr/share/alsa/alsa.conf:%s", getenv("ALSA_CONFIG_PATH"));
    return setenv("ALSA_CONFIG_PATH", path, 1);
}

void guest_stop_servers(void)
{
    process_end(load, SIGTERM);
    process_end(pipewire, SIGTERM);
    load = pipewire = 0;
    for (enum place place = A; place <= B; place++)
        studio_stop_server(&studio, place, SIGTERM);
}

int guest_tear_down(void **state)
{
    bool clean = !studio.daemon || studio_stop_daemon(&studio, SIGTERM) == 0;
    guest_stop_servers();
    for (enum place place = A; place <= B; place++) {
        if (usb_cards[place])
            usb_plug(place, false);
        process_end(usb_cards[place], SIGTERM);
        usb_cards[place] = 0;
    }
    return fixture_tear_down(state) || !clean;
}

static bool is_plugged(enum place place)
{
    char cards[4096], port[32];
    read_text("/proc/asound/cards", cards, sizeof cards);
    snprintf(port, sizeof port, "vhci_hcd.0-%d,", (int)place + 1);
    return strstr(cards, port);
}

void usb_plug(enum place place, bool plugged)
{
    studio.card[place]->unplugged = !plugged;
    AWAIT(is_plugged(place) == plugged);
    /* These threads stand for a host controller's interrupt. */
    if (plugged)
        studio_run(&studio, A,
                   "for p in $(pidof vhci_rx vhci_tx); do /usr/bin/chrt -f -p 96 $p; done");
}

void usb_attach(enum place place, const char *name, unsigned packets_hz)
{
    char letter = "ab"[place];
    studio.card[place]->packets_hz = packets_hz;
    snprintf(studio.device[place], sizeof studio.device[place], "hw:%s", name);
    usb_cards[place] =
        studio_spawn(&studio, place, "LD_PRELOAD= exec /build/tests/usbcard %s/card_%c %s %c %d",
                     studio.folder, letter, name, letter, (int)place);
    usb_plug(place, true);
}

double guest_true_ppm(const struct card *sink)
{
    return 1e6 * ((1e6 + studio.card[A]->ppm) / (1e6 + sink->ppm) - 1);
}

void guest_start_pipewire(void)
{
    pipewire = studio_spawn(&studio, A, "exec pipewire");
    AWAIT((sleep_s(0.2), studio_run(&studio, A, "pw-cli info 0") == 0));
}

void guest_add_pipewire_card(enum place place)
{
    require(studio_run(&studio, A,
                       "pw-cli create-node adapter '{ factory.name=api.alsa.pcm.%s node.name=card "
                       "media.class=Audio/%s api.alsa.path=\"%s\" priority.driver=1000 "
                       "object.linger=true audio.channels=2 audio.rate=%u audio.position=[FL FR] "
                       "adapter.auto-port-config={mode=dsp position=preserve} }'",
                       place == A ? "source" : "sink", place == A ? "Source" : "Sink",
                       studio.device[place], studio.card[place]->rate_hz) == 0);
}

void guest_start_load(const char *share)
{
    load = studio_spawn(&studio, A, "exec /build/tests/load %s", share);
    AWAIT(studio_run(&studio, A, "jack_lsp -c load:in_2") == 0 && strstr(studio.output, "system:"));
}

struct hearing guest_hear(void)
{
    struct hearing heard;
    double since_s = card_time_s();
    AWAIT((sleep_s(0.6), card_sounds(studio.card[B], since_s, &heard)));
    return heard;
}
