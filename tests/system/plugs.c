#include "system/plugs.h"

#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>

#define STAGE "/sys/class/dev" /* where the new /dev is put together */

static bool is_possible;

static bool put(const char *path, const char *format, unsigned id)
{
    FILE *file = fopen(path, "we");
    return file && (fprintf(file, format, id, id) < 0) + fclose(file) == 0;
}

static bool keep(const char *name, bool is_folder)
{
    char from[32], to[48];
    snprintf(from, sizeof from, "/dev/%s", name);
    snprintf(to, sizeof to, STAGE "/%s", name);
    return (is_folder ? mkdir(to, 0755) == 0 : put(to, "", 0)) &&
           mount(from, to, NULL, MS_BIND | MS_REC, NULL) == 0;
}

void plugs_open(void)
{
    unsigned user = getuid(), group = getgid();
    is_possible =
        unshare(CLONE_NEWNS) == 0 ||
        (unshare(CLONE_NEWNS | CLONE_NEWUSER) == 0 && put("/proc/self/setgroups", "deny", 0) &&
         put("/proc/self/uid_map", "%u %u 1", user) && put("/proc/self/gid_map", "%u %u 1", group));
    is_possible = is_possible && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
                  mount("none", "/sys/class", "tmpfs", 0, NULL) == 0 && mkdir(STAGE, 0755) == 0 &&
                  keep("shm", true) && keep("null", false) && keep("zero", false) &&
                  keep("urandom", false) && mount(STAGE, "/dev", NULL, MS_BIND | MS_REC, NULL) == 0;
}

void plugs_begin(void)
{
    if (!is_possible) {
        print_message("this machine allows no mount namespace\n");
        skip();
    }
    require(studio_run(&studio, A,
                       "rm -rf /sys/class/sound /sys/class/bus /dev/snd && echo 'pcm.hw { @args "
                       "[CARD DEV SUBDEV] @args.CARD.type string @args.DEV { type integer default "
                       "0 } @args.SUBDEV { type integer default -1 } type "
                       "driftcard state { @func concat strings [\"/sys/class/bus/\" $CARD] } }' "
                       ">>$ALSA_CONFIG_PATH") == 0);
}

void plug_in(const struct plug *p)
{
    const char *port = p->port ? p->port : "slot";
    studio.card[p->place]->unplugged = false;
    require(studio_run(&studio, A,
                       "set -e; b=/sys/class/bus; c=/sys/class/sound/card%d; d=$b/%s; i=$d/%s:1.0; "
                       "mkdir -p $c $i $b/usb $b/pci /dev/snd; echo %s >$c/id; ln -s $i $c/device; "
                       "ln -s $b/%s $i/subsystem; echo %s >$d/product; echo %s >$d/serial; "
                       "ln -s %s/card_%c $b/%s; for s in %s; do mkdir $c/pcmC%dD$s; done; "
                       "touch /dev/snd/controlC%d",
                       p->number, port, port, p->id, p->port ? "usb" : "pci", p->model, p->serial,
                       studio.folder, "ab"[p->place], p -> id, p -> streams, p -> number,
                       p -> number) == 0);
}

void plug_out(const struct plug *p)
{
    require(studio_run(&studio, A,
                       "cd /sys/class && rm -r bus/%s bus/%s sound/card%d /dev/snd/controlC%d",
                       p->id, p->port ? p->port : "slot", p->number, p->number) == 0);
}
