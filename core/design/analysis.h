/* What an interpolator does to a signal, computed from its coefficients.
 * Frequencies `w` are in radians per oversampled sample. */
#ifndef VERNIER_DESIGN_ANALYSIS_H
#define VERNIER_DESIGN_ANALYSIS_H

#include "design/interpolator.h"

#define PI_LONG 3.14159265358979323846264338327950288L

/* The paper scores the first six stopbands. */
#define ANALYSIS_STOPBANDS 6

/* The response is linear in Z: terms[m][j] is what Z[m][j] = 1 gives at `w`. */
void analysis_terms(long double w, long double terms[MAX_ORDER + 1][MAX_POINTS / 2]);

/* The continuous frequency response. It is real, as the impulse response is symmetric. */
long double analysis_response(const struct interpolator *p, long double w);

/* The paper's pinking gain for the images of a tone at `part` (0 to 1) of the input's band. */
long double analysis_pinking(long double part);

/* Point `i` of 0 to `last` on a grid over the input's band, as a part of it. The grid is dense at
 * both ends, where the pinked images peak, and includes the corner of the pinking curve. */
long double analysis_grid(unsigned i, unsigned last);

/* The modified SNR of the paper's section 3: the strongest image after pre-emphasis and pinking. */
double analysis_snr_db(const struct interpolator *p, unsigned oversampling);

/* The polynomial's own THD+N for the worst tone up to 20 kHz at 48 kHz. Negative. */
double analysis_thdn_db(const struct interpolator *p, unsigned oversampling);

/* The loss at the input's Nyquist frequency, against DC. Positive when treble is lost. */
double analysis_droop_db(const struct interpolator *p, unsigned oversampling);

#endif
