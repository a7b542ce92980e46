/* Notices when the machine itself stops running threads, apart from anything that is under test. */
#ifndef VERNIER_FREEZES_H
#define VERNIER_FREEZES_H

/* Starts a thread on each CPU, the first time; then only forgets what they saw. */
void freezes_watch(void);

double freezes_longest_s(void);

#endif
