/* Reads the kernel's sound cards from /sys and from their control devices. This opens no stream,
 * and needs neither alsa-lib nor /proc/asound. */
#ifndef VERNIER_CARDS_CARDS_H
#define VERNIER_CARDS_CARDS_H

#include "cards/streams.h"

#define CARD_FOLDER "/dev/snd"

/* Fills `cards`, which must have room for MAX_CARDS, and returns how many there are. */
size_t cards_list(struct sound_card *cards);

/* Returns false for a card that is not there, or has no streams yet. */
bool card_read(int number, struct sound_card *card);

/* Opens a card's control device. Returns a descriptor, or a negative errno value. */
int card_open_control(int number);

/* These tell whether any program has the stream open; or any stream of the card. */
bool stream_is_open(struct stream_id stream);
bool card_is_in_use(int number);

#endif
