/*
 * Ten thousand controllers that are made and closed leak nothing.
 *
 * The collector's own slack would hide a leak in resident memory. So .ci/c gives the library's heap a hard limit, which
 * the controllers would pass many times over if they stayed, and malloc counts what lies outside that heap.
 */
#include <malloc.h>

#include "fixtures.h"

/* The first kind takes several times as long to make as the others, and is so large that fewer show a leak. */
enum { WARM_UP = 100, CONTROLLERS = 10000, DEAR_EVERY = 10 };

static const char *const KINDS[] = {
    BROADBAND "}",
    "{\"secondary_path\": [0, 0.5], \"sample_rate\": 4000, \"taps\": 8, \"method\": \"fxlms\"}",
    "{\"secondary_path\": [0, 0.5], \"sample_rate\": 4000, \"tones\": 100, \"limit\": 10}",
};

static long allocated(void)
{
    struct mallinfo2 now = mallinfo2();
    return (long)(now.uordblks + now.hblkhd);
}

static void make_and_close(int count)
{
    for (int i = 0; i < count; i++) {
        qf_broadband broadband;
        OK(qf_broadband_create(JSON(KINDS[i % DEAR_EVERY == 0 ? 0 : 1 + i % 2]), &broadband));
        qf_array filter;
        OK(qf_broadband_get_filter(broadband, &filter));
        qf_free(filter.values);
        OK(qf_close(broadband));
        OK(qf_close(new_narrowband()));
    }
}

/* Shows that the limit is in force, and that reaching it is an error which passes. */
static void run_out(void)
{
    static qf_broadband kept[CONTROLLERS];
    int count = 0;
    int32_t code = QF_OK;
    while (code == QF_OK && count < CONTROLLERS) {
        code = qf_broadband_create(JSON(BROADBAND "}"), &kept[count++]);
    }
    CHECK(code == QF_NO_MEMORY);
    while (count > 0) {
        OK(qf_close(kept[--count]));
    }
}

void test_memory(void)
{
    run_out();
    make_and_close(WARM_UP);
    long before = allocated();
    make_and_close(CONTROLLERS);
    /* Half of malloc's smallest block, for each. */
    CHECK(allocated() - before < 16L * CONTROLLERS);
}
