/* The interpolators, their analysis and the designer, against the paper. */
#include <errno.h>

#include "design/analysis.h"
#include "design/optimal.h"
#include "support/testing.h"
#include "unit/paper.h"

#define EACH_ROW(row)                                                                        \
    for (const struct paper_row *(row) = paper_rows; (row) < paper_rows + COUNT(paper_rows); \
         (row)++)

static const struct interpolator *interpolator_of(const struct paper_row *row)
{
    const struct interpolator *p = interpolator_find(row->name, row->oversampling);
    require(p);
    return p;
}

TEST(analysis_gives_the_papers_table)
{
    assert_int_equal(COUNT(paper_rows), 90);
    EACH_ROW(row)
    {
        const struct interpolator *p = interpolator_of(row);
        assert_near(analysis_snr_db(p, row->oversampling), row->snr_db, 0.25);
        assert_near(analysis_thdn_db(p, row->oversampling), row->thdn_db, 0.5);
        assert_int_equal(p->operations, row->operations);
    }
}

/* The paper's polynomials are good to 0.001 dB, and take the gain at DC as 1. */
TEST(passband_follows_the_papers_polynomials)
{
    EACH_ROW(row)
    {
        const struct interpolator *p = interpolator_of(row);
        for (unsigned i = 0; i <= 20; i++) {
            double x = PI * i / 20, gain = 0;
            for (size_t k = COUNT(row->passband); k-- > 0;)
                gain = (gain + row->passband[k]) * x * x;
            double ours =
                (double)(analysis_response(p, x / row->oversampling) / analysis_response(p, 0));
            assert_near(20 * log10(ours / (1 + gain)), 0, 0.0012);
        }
    }
}

TEST(an_optimal_one_exists_only_where_it_was_designed)
{
    assert_null(interpolator_find("optimal-6p5o", 1));
    assert_null(interpolator_find("optimal-8p7o", 8));
    assert_null(interpolator_find("linear", 3));
    assert_null(interpolator_find("linear", 64));
    assert_null(interpolator_find(NULL, 2));
    assert_non_null(interpolator_find("hermite-4p3o", 1));
    assert_non_null(interpolator_find("drop-sample", 32));
}

TEST(the_designer_matches_the_paper)
{
    EACH_ROW(row)
    {
        const struct interpolator *p = interpolator_of(row);
        struct optimal found;
        if (!p->oversampling)
            continue;
        assert_int_equal(optimal_design(&found, p->points, p->order, p->oversampling), 0);
        assert_at_least(found.snr_db, row->snr_db - 0.3);
        assert_near(analysis_droop_db(&found.interpolator, p->oversampling),
                    analysis_droop_db(p, p->oversampling), 0.3);
    }
}

TEST(the_shipped_coefficients_are_the_designers)
{
    for (unsigned n = 2; n <= 4; n *= 2) {
        const struct interpolator *shipped = interpolator_find("optimal-8p7o", n);
        struct optimal found;
        require(shipped && shipped->is_own && optimal_design(&found, 8, 7, n) == 0);
        assert_false(found.rounding_limited);
        assert_at_least(found.snr_db, 153);
        assert_near(analysis_snr_db(shipped, n), found.snr_db, 0.05);
        assert_int_equal(shipped->operations, found.interpolator.operations);
        for (size_t m = 0; m <= MAX_ORDER; m++)
            for (size_t j = 0; j < MAX_POINTS / 2; j++)
                assert_near(shipped->z[m][j], found.interpolator.z[m][j], 1e-5);
    }
}

TEST(the_designer_knows_its_limits)
{
    static const unsigned refused[][3] = {{0, 3, 2}, {3, 2, 2}, {10, 7, 2}, {4, 0, 2},
                                          {4, 8, 2}, {4, 3, 1}, {4, 3, 6}};
    struct optimal found;
    for (size_t i = 0; i < COUNT(refused); i++)
        assert_int_equal(optimal_design(&found, refused[i][0], refused[i][1], refused[i][2]),
                         -EINVAL);
    assert_int_equal(optimal_design(&found, 8, 7, 32), 0);
    assert_true(found.rounding_limited);
}

/* A higher order can always do what a lower one does. */
TEST(more_order_is_never_worse)
{
    for (unsigned points = 2; points <= MAX_POINTS; points += 2) {
        double before_db = 0;
        for (unsigned order = 1; order <= MAX_ORDER; order++) {
            struct optimal found;
            assert_int_equal(optimal_design(&found, points, order, 2), 0);
            assert_at_least(found.snr_db, before_db - 0.3);
            before_db = found.snr_db;
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(analysis_gives_the_papers_table),
        cmocka_unit_test(passband_follows_the_papers_polynomials),
        cmocka_unit_test(an_optimal_one_exists_only_where_it_was_designed),
        cmocka_unit_test(the_designer_matches_the_paper),
        cmocka_unit_test(the_shipped_coefficients_are_the_designers),
        cmocka_unit_test(the_designer_knows_its_limits),
        cmocka_unit_test(more_order_is_never_worse),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
