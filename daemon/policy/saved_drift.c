#include "policy/saved_drift.h"

#include <math.h>

#include "config/address.h"

/* A smaller change is not worth a write. */
#define NOTABLE_DRIFT 0.3e-6

/* The card behind a name from .asoundrc is known only after the worker has started, which is too
 * late for the saved drift. So such a name is its own key. */
static const char *key_of(const struct end *e, char address[END_ADDRESS_BYTES])
{
    const struct end_config *config = &e->spec.config;
    const char *identity = e->members[0]->sides[e->spec.side].identity;
    char card[CARD_ID_BYTES];
    end_config_address(config, address);
    bool names_card =
        config->scheme == SCHEME_USB || address_card(config->address, card, sizeof card, &(int){0});
    return names_card && identity[0] ? identity : address;
}

/* Version 0.2.0 saved every drift under its address. */
struct saved_clock saved_drift_of(const struct state *state, const struct end *e)
{
    char address[END_ADDRESS_BYTES];
    const union state_value *saved = state_get(state, TABLE_CLOCKS, key_of(e, address));
    if (!saved)
        saved = state_get(state, TABLE_CLOCKS, address);
    return saved ? saved->clock : (struct saved_clock){0};
}

void saved_drift_note(struct state *state, const struct end *e)
{
    char address[END_ADDRESS_BYTES];
    struct saved_clock clock = {.rate_hz = e->status.drift_rate_hz, .drift = e->status.drift};
    if (!clock.rate_hz || !e->member_count || !end_is_running(e))
        return;
    const char *key = key_of(e, address);
    const union state_value *saved = state_get(state, TABLE_CLOCKS, key);
    if (!saved || saved->clock.rate_hz != clock.rate_hz ||
        fabs(saved->clock.drift - clock.drift) >= NOTABLE_DRIFT)
        state_put(state, TABLE_CLOCKS, key, (union state_value){.clock = clock});
}

/* A rate that is far off is a false one, and is measured afresh at each start. */
bool drift_is_worth_reporting(double drift, double rate_error, double reported_drift)
{
    return rate_error < CLOCK_LOCK_ERROR && fabs(drift) <= 2e-6 * MAX_DRIFT_PPM &&
           !(fabs(drift - reported_drift) < NOTABLE_DRIFT);
}
