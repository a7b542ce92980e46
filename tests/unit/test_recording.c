/* The file that `vernierctl record` writes, and the trace that it comes from. */
#include "design/plan.h"
#include "ipc/trace.h"
#include "recording/format.h"
#include "support/testing.h"

static const struct cycle cycles[] = {
    {5000000000, 4999990000, 7, UINT32_MAX - 100, 48000, 256, .discontinuity = true,
     .resolution_s = 20e-6F},
    {5005300000, 0, 7, 155, 48000, 256, .no_timestamp = true, .resolution_s = 20e-6F},
    {5010700000, 5010800000, 9, 12345, 44100, 64, 1024, .offset_s = -0.03F,
     .external_latency_s = 0.01F},
};

static char text[4096];

static void write_all(void)
{
    struct link_settings settings = {presets[VERNIER_BEST].design, 1, .latency_s = 0.0125};
    struct cycle last = {0};
    FILE *out = fmemopen(text, sizeof text, "w");
    fprintf(out, RECORDING_HEADER " %d\n# a remark\n", RECORDING_VERSION);
    recording_print_settings(out, &settings);
    for (size_t i = 0; i < COUNT(cycles); i++)
        recording_print_cycle(out, TO, &cycles[i], &last);
    fflush(out);
    fprintf(out, "end %08x\n", recording_hash(TEXT_FIRST_HASH, text));
    fclose(out);
}

static struct recorded *read_all(size_t size, size_t *count, struct message *error)
{
    FILE *in = fmemopen(text, size, "r");
    struct recorded *all = recording_read(in, count, error);
    fclose(in);
    return all;
}

TEST(what_is_written_is_read_again)
{
    struct message error;
    size_t count;
    write_all();
    struct recorded *all = read_all(strlen(text), &count, &error);
    require(all && count == 1 + COUNT(cycles));
    assert_int_equal(all[0].settings.design.quality, VERNIER_BEST);
    assert_near(all[0].settings.latency_s, 0.0125, 1e-12);
    for (size_t i = 0; i < COUNT(cycles); i++) {
        const struct cycle *got = &all[1 + i].cycle, *put = &cycles[i];
        assert_true(all[1 + i].side == TO && got->woke_ns == put->woke_ns &&
                    got->no_timestamp == put->no_timestamp &&
                    (got->no_timestamp || got->timestamp_ns == put->timestamp_ns));
        assert_true(got->frame_pos == put->frame_pos && got->clock_id == put->clock_id &&
                    got->rate_hz == put->rate_hz && got->frames == put->frames &&
                    got->longest_frames == put->longest_frames &&
                    got->discontinuity == put->discontinuity);
        assert_near(got->resolution_s + got->offset_s + got->external_latency_s,
                    put->resolution_s + put->offset_s + put->external_latency_s, 1e-8);
    }
    free(all);
}

static void assert_refused(size_t size, const char *part)
{
    struct message error;
    assert_null(read_all(size, &(size_t){0}, &error));
    assert_contains(error.text, part);
}

TEST(damage_is_named_with_its_line)
{
    static const char *const changes[][3] = {
        {"recording 1", "recording 2", "line 1: it is of version 2"},
        {"vernier-", "[bridge ", "line 1: this is no recording"},
        {"frames=64", "frames=-4", "line 6: \"frames\""},
        {"clock=7", "click=7", "line 4: \"click\""},
        {"to 5300000", "to 5300001", "line 7: the hash is wrong"},
    };
    for (size_t i = 0; i < COUNT(changes); i++) {
        write_all();
        memcpy(strstr(text, changes[i][0]), changes[i][1], strlen(changes[i][1]));
        assert_refused(strlen(text), changes[i][2]);
    }
}

TEST(a_file_that_was_cut_short_or_has_a_byte_order_mark_gives_what_it_has)
{
    struct message error;
    size_t count;
    write_all();
    size_t first_cycle_ends = (size_t)(strchr(strstr(text, "\nto") + 1, '\n') - text);
    for (size_t size = 1; size <= first_cycle_ends; size++)
        assert_refused(size, "line ");
    for (size_t size = first_cycle_ends + 1; size < strlen(text) - 1; size++) {
        struct recorded *all = read_all(size, &count, &error);
        require(all && count >= 2);
        assert_contains(error.text, "cut off");
        free(all);
    }
    memmove(text + 3, text, strlen(text) + 1);
    memcpy(text, (unsigned char[]){0xef, 0xbb, 0xbf}, 3);
    free(read_all(strlen(text), &count, &error));
    assert_string_equal(error.text, "");
}

TEST(a_reader_that_falls_behind_misses_cycles_and_holds_nobody_up)
{
    static struct trace trace;
    struct cycle cycle;
    uint64_t next = 0;
    assert_false(trace_take(&trace, &next, &cycle));
    for (uint32_t i = 0; i < 3 * TRACE_CYCLES; i++)
        trace_add(&trace, &(struct cycle){.frame_pos = i});
    for (uint32_t i = 2 * TRACE_CYCLES + 1; i < 3 * TRACE_CYCLES; i++)
        assert_true(trace_take(&trace, &next, &cycle) && cycle.frame_pos == i);
    assert_false(trace_take(&trace, &next, &cycle));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_written_is_read_again),
        cmocka_unit_test(damage_is_named_with_its_line),
        cmocka_unit_test(a_file_that_was_cut_short_or_has_a_byte_order_mark_gives_what_it_has),
        cmocka_unit_test(a_reader_that_falls_behind_misses_cycles_and_holds_nobody_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
