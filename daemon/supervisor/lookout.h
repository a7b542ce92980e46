/* Learns from the file system when cards and servers come and go, so that nobody has to poll. */
#ifndef VERNIER_SUPERVISOR_LOOKOUT_H
#define VERNIER_SUPERVISOR_LOOKOUT_H

enum sign {
    SIGN_CARD = 1,   /* one came or went, or its permissions changed */
    SIGN_CLOSED = 2, /* a program closed a stream */
    SIGN_SERVER = 4, /* a socket came or went */
    SIGN_ALL = 7,
};

struct lookout {
    int fd;               /* -1 if there is no inotify */
    int dev, cards, jack; /* watches */
    double look_at_s;
};

void lookout_open(struct lookout *l);
void lookout_close(struct lookout *l);

/* The signs since the last call. Now and then it gives them all, in case one was missed. */
unsigned lookout_signs(struct lookout *l);

#endif
