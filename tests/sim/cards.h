/* When a modelled card wakes. */
#ifndef VERNIER_SIM_CARDS_H
#define VERNIER_SIM_CARDS_H

#include "sim/sim.h"

void sim_end_start(struct sim_end *e, const struct sim_card *card, uint64_t seed, double phase);

/* Moves on to the next cycle. Returns true if audio was lost on the way. */
bool sim_end_advance(struct sim_end *e);

#endif
