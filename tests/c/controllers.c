/* The controllers' calls do what the header says. */
#include <math.h>

#include "fixtures.h"

/* A tap of -2, to within what a few thousand samples can learn. */
static const double BEST_TAP = -2, LEARNT = 0.05;

static void check_tap(qf_broadband controller, double expected)
{
    qf_array filter;
    OK(qf_broadband_get_filter(controller, &filter));
    CHECK(filter.axes == 3 && filter.shape[2] == 8 && fabs(filter.values[2] - expected) < LEARNT);
    qf_free(filter.values);
}

static void broadband(void)
{
    enum { SAMPLES = 8000 };
    static double x[SAMPLES], y[SAMPLES];
    qf_broadband controller = new_broadband(), next = new_broadband();
    for (int n = 3; n < SAMPLES; n++) {
        x[n] = (double)rand() / RAND_MAX - 0.5;
        double error = x[n - 3] + 0.5 * y[n - 1];
        OK(qf_broadband_process(controller, &x[n], &error, &y[n], 1));
    }
    check_tap(controller, BEST_TAP);
    OK(qf_broadband_save_state(controller, "learnt.qfstate"));
    OK(qf_broadband_restore_state(next, "learnt.qfstate"));
    check_tap(next, BEST_TAP);
    OK(qf_broadband_reset(next));
    check_tap(next, 0);

    OK(qf_broadband_set_filter(next, &(qf_array){(double[8]){0, 0.5}, 3, 0, {1, 1, 8}}));
    OK(qf_broadband_set_frozen(next, 1));
    float drives[3];
    OK(qf_broadband_process_float(next, (float[]){1, 2, 3}, (float[]){0, NAN, 0}, drives, COUNT(drives)));
    CHECK(drives[0] == 0 && drives[1] == 0.5f && drives[2] == 1);
    qf_status status;
    OK(qf_broadband_status(next, &status));
    CHECK(status.non_finite_inputs == 1 && status.first_restart == -1);
    OK(qf_close(controller));
    OK(qf_close(next));
}

static void narrowband(void)
{
    enum { FRAMES = 100 };
    qf_narrowband controller = new_narrowband();
    for (int frame = 0; frame < FRAMES; frame++) {
        double drive[2];
        OK(qf_narrowband_respond(controller, (double[]){1, 0}, drive));
        OK(qf_narrowband_adapt(controller, (double[]){0.5 * drive[0], 1 + 0.5 * drive[1]}));
    }
    qf_array filter;
    OK(qf_narrowband_get_filter(controller, &filter));
    CHECK(filter.is_complex && hypot(filter.values[0], filter.values[1] - BEST_TAP) < LEARNT);
    qf_free(filter.values);
    OK(qf_close(controller));
}

void test_controllers(void)
{
    broadband();
    narrowband();
}
