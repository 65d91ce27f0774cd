/* Two threads on one controller, and one that cancels another's job. Each waits for an event, never for a time. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "fixtures.h"

/* So long that a thread is nearly always inside the call, even on one core. */
enum { SAMPLES = 4096 };

static const double silence[SAMPLES];
static atomic_int refusals;

/* Plays until the controller is closed. */
static void *play(void *controller)
{
    double drives[SAMPLES];
    int32_t code;
    while ((code = qf_broadband_process(controller, silence, silence, drives, SAMPLES)) != QF_BAD_HANDLE) {
        if (code != QF_OK) {
            CHECK(code == QF_BAD_STATE && strstr(qf_last_error(), "Another thread"));
            refusals++;
            sched_yield();
        }
    }
    return NULL;
}

static void one_controller(void)
{
    qf_broadband controller = new_broadband();
    pthread_t players[2];
    forget_error();
    for (int i = 0; i < COUNT(players); i++) {
        CHECK(pthread_create(&players[i], NULL, play, controller) == 0);
    }
    do {
        qf_status status;
        OK(qf_broadband_status(controller, &status));
        OK(qf_broadband_set_limit(controller, 1));
        OK(qf_broadband_set_frozen(controller, 0));
        sched_yield();
    } while (refusals == 0);
    OK(qf_close(controller));
    for (int i = 0; i < COUNT(players); i++) {
        CHECK(pthread_join(players[i], NULL) == 0);
    }
    CHECK(strstr(qf_last_error(), STALE_WORD) != NULL); /* Their errors are their own. */
}

static atomic_int rounds;

/* Learns until the controller is closed. */
static void *learn(void *controller)
{
    int32_t code, has_learnt;
    while ((code = qf_broadband_learn(controller, &has_learnt)) != QF_BAD_HANDLE) {
        OK(code);
        rounds += has_learnt;
    }
    return NULL;
}

static void reading_beside_a_worker(void)
{
    enum { ROUNDS = 100, BUFFER = 64 };
    qf_broadband controller;
    pthread_t worker;
    OK(qf_broadband_create(JSON(BROADBAND ", \"learns_on_worker\": true}"), &controller));
    CHECK(pthread_create(&worker, NULL, learn, controller) == 0);
    while (rounds < ROUNDS) {
        double noise[BUFFER], drives[BUFFER];
        qf_array filter;
        for (int n = 0; n < BUFFER; n++) {
            noise[n] = (double)rand() / RAND_MAX - 0.5;
        }
        OK(qf_broadband_process(controller, noise, noise, drives, BUFFER));
        OK(qf_broadband_get_filter(controller, &filter));
        qf_free(filter.values);
    }
    OK(qf_close(controller));
    CHECK(pthread_join(worker, NULL) == 0);
}

static void *cancel_once_started(void *monitor)
{
    for (double share = 0; share == 0; sched_yield()) {
        OK(qf_monitor_progress(monitor, &share));
    }
    OK(qf_monitor_cancel(monitor));
    return NULL;
}

static void cancelling(void)
{
    const char *days[] = {"broadband.duration=2e5"};
    qf_scenario scenario;
    qf_monitor monitor = new_monitor();
    qf_results results;
    pthread_t watcher;
    OK(qf_scenario_create(JSON(SCENARIO(NLMS)), NULL, days, COUNT(days), &scenario));
    CHECK(pthread_create(&watcher, NULL, cancel_once_started, monitor) == 0);
    FAILS(qf_run(scenario, 0, monitor, &results), QF_CANCELLED, "");
    CHECK(pthread_join(watcher, NULL) == 0 && results == NULL);
    FAILS(qf_design(scenario, 0, monitor, &results), QF_CANCELLED, "");
    OK(qf_close(monitor));
    OK(qf_close(scenario));
}

void test_threads(void)
{
    one_controller();
    reading_beside_a_worker();
    cancelling();
}
