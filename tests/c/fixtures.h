/* Small objects for the tests. In their rig, one loudspeaker reaches one microphone in a sample, with a gain of 0.5. */
#ifndef FIXTURES_H
#define FIXTURES_H

#include "check.h"

#define BROADBAND "{\"secondary_path\": [0, 0.5], \"sample_rate\": 4000, \"taps\": 8, \"limit\": 10"

/* The noise takes three samples, so the best filter is -2 at tap 2. */
#define SCENARIO(controller)                                                                                           \
    "{\"paths\": {\"secondary\": {\"data\": [[[0, 0.5]]], \"sample_rate\": 4000},"                                     \
    " \"primary\": {\"data\": [[[0, 0, 0, 1]]], \"sample_rate\": 4000}}, \"sources\": [{}],"                           \
    " \"broadband\": {\"sample_rate\": 4000, \"taps\": 8, \"duration\": 1}, \"controllers\": [" controller "]}"
#define NLMS "{\"method\": \"nlms\"}"
#define JSON(text) (&(qf_options){.json = text})

static inline qf_broadband new_broadband(void)
{
    qf_broadband controller;
    OK(qf_broadband_create(JSON(BROADBAND "}"), &controller));
    return controller;
}

static inline qf_narrowband new_narrowband(void)
{
    qf_narrowband controller;
    OK(qf_narrowband_create(JSON("{\"secondary_path\": [[0.5]], \"method\": \"nlms\"}"), &controller));
    return controller;
}

static inline qf_monitor new_monitor(void)
{
    qf_monitor monitor;
    OK(qf_monitor_create(&monitor));
    return monitor;
}

static inline qf_scenario new_scenario(void)
{
    qf_scenario scenario;
    OK(qf_scenario_create(JSON(SCENARIO(NLMS)), NULL, NULL, 0, &scenario));
    return scenario;
}

static inline qf_results new_results(void)
{
    qf_scenario scenario = new_scenario();
    qf_results results;
    OK(qf_design(scenario, 1, NULL, &results));
    OK(qf_close(scenario));
    return results;
}

void test_algorithm(void);
void test_bad_handles(void);
void test_bad_input(void);
void test_controllers(void);
void test_memory(void);
void test_threads(void);

#endif
