/* Computes what an interpolator does to a signal, from its coefficients. Frequencies `w` are in
 * radians per oversampled sample. "The paper" is Olli Niemitalo's; see vernier.h. */
#ifndef VERNIER_DESIGN_ANALYSIS_H
#define VERNIER_DESIGN_ANALYSIS_H

#include "design/interpolator.h"

#define PI_LONG 3.14159265358979323846264338327950288L

/* The paper scores the first six stopbands. */
#define ANALYSIS_STOPBANDS 6

/* The response is linear in the coefficients Z. This sets terms[m][j] to the response at `w`
 * that Z[m][j] = 1 alone would give. */
void analysis_terms(long double w, long double terms[MAX_ORDER + 1][MAX_POINTS / 2]);

/* Returns the continuous frequency response. It is real, since the impulse response is
 * symmetric. */
long double analysis_response(const struct interpolator *p, long double w);

/* Returns the weight that the paper gives to the images of a tone, so that the input counts as
 * pink noise. `part` is the tone's frequency as a share of the input's band. */
long double analysis_pinking(long double part);

/* Returns point `i`, of 0 to `last`, on a grid over the input's band, as a share of that band.
 * The grid is dense at both ends, where the weighted images peak, and includes the corner of the
 * weighting curve. */
long double analysis_grid(unsigned i, unsigned last);

/* Returns the modified SNR of the paper's section 3: how far the strongest image lies below the
 * signal, after pre-emphasis and pinking. */
double analysis_snr_db(const struct interpolator *p, unsigned oversampling);

/* Returns the polynomial's own THD+N, for the worst tone up to 20 kHz at 48 kHz. It is negative. */
double analysis_thdn_db(const struct interpolator *p, unsigned oversampling);

/* Returns the loss at the input's Nyquist frequency, relative to DC. It is positive when treble
 * is lost. */
double analysis_droop_db(const struct interpolator *p, unsigned oversampling);

#endif
