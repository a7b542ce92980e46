/* What the tests in the guest share: the studio, with the kernel's cards in it. */
#ifndef VERNIER_GUEST_H
#define VERNIER_GUEST_H

#include "system/fixture.h"

#define FULL_SPEED 1000
#define HIGH_SPEED 8000

int guest_set_up(void **state);
int guest_tear_down(void **state);
#define GUEST_TEST(name) cmocka_unit_test_setup_teardown(name, guest_set_up, guest_tear_down)

/* As in module/usbframes.c. */
void usb_set_bus(unsigned lead_us, unsigned step_us);

/* Puts the card on the bus, with "a" or "b" as its serial number, and waits for its driver. */
void usb_attach(enum place place, const char *name, unsigned packets_hz);

/* Waits for the kernel to notice. */
void usb_plug(enum place place, bool plugged);

/* Pieces of a config. */
#define BRIDGE "[bridge main]\n"
#define FROM_SERVER "from = @A\nfrom_ports = system:capture_[1-2]\n"
#define TO_SERVER "to = @B\nto_ports = system:playback_[1-2]\n"

/* Returns the drift that a bridge from card A to this card should find. */
double guest_true_ppm(const struct card *sink);

/* With its stock settings, and no session manager. */
void guest_start_pipewire(void);

/* Makes the card a node named "card", which drives the graph. */
void guest_add_pipewire_card(enum place place);

/* Starts load.c on server A, with this argument. */
void guest_start_load(const char *share);

/* Stops PipeWire, the load and both JACK servers. The tear-down does so too. */
void guest_stop_servers(void);

/* As await_sound(), but sparing the emulated CPU. */
struct hearing guest_hear(void);

#endif
