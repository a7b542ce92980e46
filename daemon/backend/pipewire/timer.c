#include "backend/pipewire/timer.h"

#include <spa/node/io.h>
#include <spa/node/utils.h>
#include <sys/timerfd.h>

#include "common/now.h"

#define NS_PER_S INT64_C(1000000000)

/* Cycles that are later than this are left out. Others are caught up with, at twice the speed. */
#define MAX_LATE_NS (NS_PER_S / 4)

/* A timerfd cannot run on our clock, so it is set afresh for each cycle. */
REALTIME static void wake_in(const struct timer_driver *t, int64_t wait_ns)
{
    struct itimerspec once = {.it_value = {.tv_sec = (time_t)(wait_ns / NS_PER_S),
                                           .tv_nsec = (long)(wait_ns % NS_PER_S)}};
    timerfd_settime(t->timer.fd, 0, &once, NULL);
}

REALTIME static int64_t due_ns(const struct timer_driver *t)
{
    return t->origin_ns + t->frames * NS_PER_S / t->rate_hz;
}

/* From 0.3.68 on, a driver takes up a new quantum or rate itself. An older server writes them into
 * the clock once the cycle has begun. */
REALTIME static void take_format(struct spa_io_clock *clock)
{
#if PW_CHECK_VERSION(0, 3, 68)
    if (clock->target_duration) {
        clock->duration = clock->target_duration;
        clock->rate = clock->target_rate;
    }
#else
    (void)clock;
#endif
}

/* Moves the clock on to the cycle that is due, and returns when that was. */
REALTIME static int64_t advance(struct timer_driver *t, struct spa_io_clock *clock, int64_t woke_ns)
{
    int64_t began_ns = atomic_exchange(&t->is_new, false) ? woke_ns : due_ns(t);
    clock->position += clock->duration;
    take_format(clock);
    if (woke_ns - began_ns > MAX_LATE_NS) {
        clock->position += (uint64_t)llround(1e-9 * (double)(woke_ns - began_ns) * t->rate_hz);
        began_ns = woke_ns;
    }
    if (began_ns == woke_ns || clock->rate.denom != t->rate_hz) {
        t->origin_ns = began_ns;
        t->frames = 0;
        t->rate_hz = clock->rate.denom;
    }
    t->frames += (int64_t)clock->duration;
    t->origin_ns += t->frames / t->rate_hz * NS_PER_S; /* so that no product can overflow */
    t->frames %= t->rate_hz;
    return began_ns;
}

/* Begins a cycle of the graph. The clock's times must be given on CLOCK_MONOTONIC. */
REALTIME static void on_timer(struct spa_source *source)
{
    struct timer_driver *t = source->data;
    struct spa_io_clock *clock = t->clock;
    if (read(source->fd, &(uint64_t){0}, sizeof(uint64_t)) < 0 || !t->is_driving || !clock)
        return;
    int64_t woke_ns = now_ns(), began_ns = advance(t, clock, woke_ns);
    int64_t raw_lead_ns = raw_ns_of(0), period_ns = due_ns(t) - began_ns;
    clock->nsec = (uint64_t)(began_ns - raw_lead_ns);
    clock->next_nsec = clock->nsec + (uint64_t)period_ns;
    clock->delay = 0;
    clock->rate_diff = 1;
    wake_in(t, due_ns(t) - woke_ns > period_ns / 2 ? due_ns(t) - woke_ns : period_ns / 2);
    spa_node_call_ready(&t->callbacks, SPA_STATUS_HAVE_DATA | SPA_STATUS_NEED_DATA);
}

/* Starts or stops the timer, as the node's state and the graph's driver call for. */
static int update_driving(struct timer_driver *t)
{
    const struct spa_io_clock *clock = t->clock;
    bool is_driving = t->is_started && clock && t->position && t->position->clock.id == clock->id;
    bool begins = is_driving && !t->is_driving;
    if (begins)
        t->is_new = true;
    t->is_driving = is_driving;
    if (begins)
        wake_in(t, 1);
    return 0;
}

static int set_io(void *node, uint32_t id, void *data, size_t size)
{
    struct timer_driver *t = node;
    (void)size;
    if (id == SPA_IO_Clock)
        t->clock = data;
    else if (id == SPA_IO_Position)
        t->position = data;
    else
        return -ENOENT;
    return update_driving(t);
}

static int send_command(void *node, const struct spa_command *command)
{
    struct timer_driver *t = node;
    uint32_t id = SPA_NODE_COMMAND_ID(command);
    if (id != SPA_NODE_COMMAND_Start && id != SPA_NODE_COMMAND_Pause &&
        id != SPA_NODE_COMMAND_Suspend)
        return -ENOTSUP;
    t->is_started = id == SPA_NODE_COMMAND_Start;
    return update_driving(t);
}

static int add_listener(void *node, struct spa_hook *listener, const struct spa_node_events *events,
                        void *data)
{
    struct spa_node_info info = {.change_mask = SPA_NODE_CHANGE_MASK_FLAGS,
                                 .flags = SPA_NODE_FLAG_RT};
    spa_hook_list_append(&((struct timer_driver *)node)->listeners, listener, events, data);
    if (events->info)
        events->info(data, &info);
    return 0;
}

static int set_callbacks(void *node, const struct spa_node_callbacks *callbacks, void *data)
{
    ((struct timer_driver *)node)->callbacks = (struct spa_callbacks){callbacks, data};
    return 0;
}

/* The node has no ports, and so nothing to process. */
REALTIME static int process(void *node)
{
    (void)node;
    return SPA_STATUS_HAVE_DATA | SPA_STATUS_NEED_DATA;
}

/* Runs on the audio thread, since only that may change its own loop. */
static int add_or_remove_timer(struct spa_loop *loop, bool is_async, uint32_t sequence,
                               const void *data, size_t size, void *timer)
{
    struct spa_source *source = timer;
    (void)is_async, (void)sequence, (void)data, (void)size;
    return source->loop ? spa_loop_remove_source(loop, source) : spa_loop_add_source(loop, source);
}

void timer_driver_group(const struct session *s, char group[TIMER_GROUP_BYTES])
{
    snprintf(group, TIMER_GROUP_BYTES, "%s-timer-%d", s->host->config->client_name, (int)getpid());
}

void timer_driver_open(struct timer_driver *t, struct session *s)
{
    char group[TIMER_GROUP_BYTES];
    timer_driver_group(s, group);
    static const struct spa_node_methods methods = {
        SPA_VERSION_NODE_METHODS, .add_listener = add_listener, .set_callbacks = set_callbacks,
        .set_io = set_io,         .send_command = send_command, .process = process};
    struct spa_dict_item items[] = {
        {PW_KEY_NODE_NAME, group},
        {PW_KEY_NODE_GROUP, group},
        {PW_KEY_NODE_DRIVER, "true"},
        {PW_KEY_PRIORITY_DRIVER, "1"},
    };
    int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (fd < 0)
        return;
    t->node.iface = SPA_INTERFACE_INIT(SPA_TYPE_INTERFACE_Node, SPA_VERSION_NODE, &methods, t);
    t->timer = (struct spa_source){.func = on_timer, .data = t, .fd = fd, .mask = SPA_IO_IN};
    t->data_loop = pw.data_loop_get_loop(pw.context_get_data_loop(s->context));
    spa_hook_list_init(&t->listeners);
    pw_loop_invoke(t->data_loop, add_or_remove_timer, 0, NULL, 0, true, &t->timer);
    t->proxy = pw.core_export(s->core, SPA_TYPE_INTERFACE_Node, DICT_OF(items), &t->node, 0);
}

void timer_driver_close(struct timer_driver *t)
{
    if (!t->data_loop)
        return;
    pw_loop_invoke(t->data_loop, add_or_remove_timer, 0, NULL, 0, true, &t->timer);
    if (t->proxy)
        pw.proxy_destroy(t->proxy);
    close(t->timer.fd);
}
