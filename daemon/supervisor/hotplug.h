/* Learns through inotify when cards and servers come and go, so that nobody has to
 * poll for them. */
#ifndef VERNIER_SUPERVISOR_HOTPLUG_H
#define VERNIER_SUPERVISOR_HOTPLUG_H

enum hotplug_event {
    HOTPLUG_CARD = 1,   /* a card came or went, or its permissions changed */
    HOTPLUG_CLOSED = 2, /* a program closed a stream */
    HOTPLUG_SERVER = 4, /* a server's socket came or went */
    HOTPLUG_ALL = 7,
};

struct hotplug {
    int fd;             /* -1 if there is no inotify */
    int dev;            /* the watch on /dev */
    int cards;          /* the watch on /dev/snd */
    int jack;           /* the watch on the folder of JACK's sockets */
    double rescan_at_s; /* the deadline for the next call of hotplug_events() */
};

void hotplug_open(struct hotplug *h);
void hotplug_close(struct hotplug *h);

/* Returns the events since the last call. The first time, and now and then, it returns them all, in
 * case one was missed. */
unsigned hotplug_events(struct hotplug *h, double now_s);

#endif
