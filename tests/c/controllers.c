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

/* Each of two loudspeakers plays a multiple of one reference, so the drives overtake the references in one buffer. */
static void in_place(void)
{
    enum { SAMPLES = 600 };
    static double shared[2 * SAMPLES], silence[SAMPLES];
    static float singles[2 * SAMPLES];
    qf_broadband controller;
    OK(qf_broadband_create(JSON("{\"secondary_path\": [[[0, 1], [0, 1]]], \"sample_rate\": 4000, \"taps\": 1,"
                                " \"method\": \"nlms\", \"watch\": false}"),
                           &controller));
    OK(qf_broadband_set_filter(controller, &(qf_array){(double[]){2, 3}, 3, 0, {2, 1, 1}}));
    OK(qf_broadband_set_frozen(controller, 1));
    for (int n = 0; n < SAMPLES; n++) {
        shared[n] = singles[n] = n % 7;
    }
    OK(qf_broadband_process(controller, shared, silence, shared, SAMPLES));
    OK(qf_broadband_process_float(controller, singles, singles + SAMPLES, singles, SAMPLES));
    for (int i = 0; i < 2 * SAMPLES; i++) {
        double expected = (2 + i % 2) * (i / 2 % 7);
        CHECK(fabs(shared[i] - expected) < 1e-9 && fabs(singles[i] - expected) < 1e-5);
    }
    OK(qf_close(controller));

    qf_narrowband bank;
    double frame[8] = {1, 0, 5, 0};
    OK(qf_narrowband_create(JSON("{\"secondary_path\": [[[1, 1]], [[1, 1]]], \"method\": \"nlms\"}"), &bank));
    OK(qf_narrowband_set_filter(bank, &(qf_array){(double[]){2, 3, 2, 3}, 3, 0, {2, 2, 1}}));
    OK(qf_narrowband_respond(bank, frame, frame));
    CHECK(frame[0] == 2 && frame[2] == 3 && frame[4] == 10 && frame[6] == 15);
    OK(qf_close(bank));
}

void test_controllers(void)
{
    in_place();
    broadband();
    narrowband();
}
