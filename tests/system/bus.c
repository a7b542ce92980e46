#include "system/bus.h"

#include <systemd/sd-bus.h>

#define RESERVE "org.freedesktop.ReserveDevice1"
#define CLAIM RESERVE ".Audio0"
#define CARD "/org/freedesktop/ReserveDevice1/Audio0"
#define RTKIT "org.freedesktop.RealtimeKit1"

struct bus bus;
static sd_bus *connection;

void bus_start(void)
{
    char address[128];
    snprintf(address, sizeof address, "unix:path=%s/bus", studio.folder);
    setenv("DBUS_SESSION_BUS_ADDRESS", address, 1);
    setenv("DBUS_SYSTEM_BUS_ADDRESS", address, 1);
    bus =
        (struct bus){.daemon = studio_spawn(
                         &studio, A, "exec dbus-daemon --session --nofork --address=%s", address)};
    AWAIT(sd_bus_open_user(&connection) >= 0);
}

void bus_stop(void)
{
    connection = sd_bus_close_unref(connection);
    if (bus.daemon)
        process_end(bus.daemon, SIGKILL);
    bus.daemon = 0;
}

bool bus_serve(void)
{
    while (sd_bus_process(connection, NULL) > 0)
        ;
    return true;
}

static int on_call(sd_bus_message *call, void *context, sd_bus_error *error)
{
    const char *interface, *property;
    (void)context, (void)error;
    if (sd_bus_message_is_method_call(call, RESERVE, "RequestRelease")) {
        bus.releases++;
        studio.card[A]->busy = false;
        return sd_bus_reply_method_return(call, "b", 1);
    }
    if (sd_bus_message_is_method_call(call, RTKIT, "MakeThreadRealtime")) {
        sd_bus_message_read(call, "t", &bus.thread);
        return sd_bus_reply_method_return(call, "");
    }
    if (sd_bus_message_read(call, "ss", &interface, &property) < 0)
        return 0;
    return strcmp(property, "RTTimeUSecMax") == 0
               ? sd_bus_reply_method_return(call, "v", "x", (int64_t)200000)
               : sd_bus_reply_method_return(call, "v", "i", (int32_t)20);
}

void bus_be_desktop(void)
{
    studio.card[A]->busy = true;
    require(sd_bus_add_object(connection, NULL, CARD, on_call, NULL) >= 0);
    require(sd_bus_request_name(connection, CLAIM, SD_BUS_NAME_ALLOW_REPLACEMENT) >= 0);
}

void bus_be_rtkit(void)
{
    require(sd_bus_add_object(connection, NULL, "/org/freedesktop/RealtimeKit1", on_call, NULL) >=
            0);
    require(sd_bus_request_name(connection, RTKIT, 0) >= 0);
}

bool bus_claim(void)
{
    sd_bus_message *reply = NULL;
    int is_granted = 0;
    if (sd_bus_call_method(connection, CLAIM, CARD, RESERVE, "RequestRelease", NULL, &reply, "i",
                           INT32_MAX) >= 0)
        sd_bus_message_read(reply, "b", &is_granted);
    sd_bus_message_unref(reply);
    return is_granted && sd_bus_request_name(connection, CLAIM, SD_BUS_NAME_REPLACE_EXISTING) >= 0;
}

void bus_unclaim(void)
{
    require(sd_bus_release_name(connection, CLAIM) >= 0);
}

pid_t bus_claimant(void)
{
    sd_bus_message *reply = NULL;
    uint32_t pid = 0;
    if (sd_bus_call_method(connection, "org.freedesktop.DBus", "/", "org.freedesktop.DBus",
                           "GetConnectionUnixProcessID", NULL, &reply, "s", CLAIM) >= 0)
        sd_bus_message_read(reply, "u", &pid);
    sd_bus_message_unref(reply);
    return (pid_t)pid;
}
