/* Null pointers, impossible sizes and bad options give a code and a message. */
#include <math.h>

#include "fixtures.h"

#define BAD(call) FAILS(call, QF_BAD_INPUT, "")
#define NULLED(call) FAILS(call, QF_BAD_INPUT, "null")
#define GEOMETRY "{\"loudspeakers\": {\"positions\": [[0, 0, 0]]}, \"frequencies\": 100"

static double numbers[8];
static qf_array array;

static const qf_array BAD_ARRAYS[] = {
    {NULL, 3, 0, {1, 1, 8}},
    {numbers, -1, 0, {1}},
    {numbers, QF_MOST_AXES + 1, 0, {1, 1, 1, 1}},
    {numbers, 3, 0, {1, -1, -8}},
    {numbers, 3, 0, {1, 1, INT64_MAX}},
    {numbers, 4, 1, {1 << 16, 1 << 16, 1 << 16, 1 << 16}},
    {numbers, 3, 0, {1, 0, 8}},
};

static void refuse_options(const qf_options *options)
{
    qf_scenario scenario;
    qf_results results;
    qf_broadband broadband;
    qf_narrowband narrowband;
    BAD(qf_scenario_create(options, NULL, NULL, 0, &scenario));
    BAD(qf_identify(options, NULL, &results));
    BAD(qf_load_paths("paths.wav", options, &(double){0}, &array, NULL));
    BAD(qf_simulate_paths(options, &array));
    BAD(qf_radiation_matrix(options, &array));
    BAD(qf_broadband_create(options, &broadband));
    BAD(qf_narrowband_create(options, &narrowband));
    CHECK(!scenario && !results && !broadband && !narrowband);
}

static void options(void)
{
    static char deep[100000];
    memset(deep, '[', sizeof deep - 1);
    const char *texts[] = {
        NULL, "", "{", "[]", "null", "{}", "\xff\xfe", deep, "{\"a\": 1e999}", "{\"a\": [null]}",
        "{\"a\": 1, \"a\": 2}", "{\"a\": {\"$array\": 0}}", "{\"a\": {\"$array\": -1}}",
        "{\"a\": {\"$algorithm\": \"x\"}}", "{\"a\": \"\\ud800\"}", "{\"\\ud800\": 1}",
    };
    refuse_options(NULL);
    for (int i = 0; i < COUNT(texts); i++) {
        refuse_options(JSON(texts[i]));
    }

    qf_broadband controller;
    qf_options one = {.json = "{\"secondary_path\": {\"$array\": 0}, \"sample_rate\": 4000, \"limit\": 1}"};
    one.array_count = 1;
    BAD(qf_broadband_create(&one, &controller));
    for (int i = 0; i < COUNT(BAD_ARRAYS); i++) {
        one.arrays = &BAD_ARRAYS[i];
        BAD(qf_broadband_create(&one, &controller));
    }
    one.array_count = -1;
    BAD(qf_broadband_create(&one, &controller));
    FAILS(qf_broadband_create(JSON(BROADBAND ", \"references\": 1e12}"), &controller), QF_BAD_INPUT, "references");

    NULLED(qf_scenario_create(JSON(SCENARIO(NLMS)), NULL, NULL, 0, NULL));
    NULLED(qf_identify(JSON("{}"), NULL, NULL));
    NULLED(qf_simulate_paths(JSON(GEOMETRY ", \"microphones\": {\"positions\": [[1, 0, 0]]}}"), NULL));
    NULLED(qf_radiation_matrix(JSON(GEOMETRY "}"), NULL));
    NULLED(qf_broadband_create(JSON(BROADBAND "}"), NULL));
    NULLED(qf_narrowband_create(JSON("{}"), NULL));
}

static void jobs(void)
{
    qf_scenario scenario = new_scenario(), no_scenario;
    qf_monitor monitor = new_monitor();
    qf_results results = new_results(), no_results;
    const char *settings[] = {NULL};
    char *text;
    NULLED(qf_scenario_load(NULL, NULL, 0, &no_scenario));
    NULLED(qf_scenario_load("absent.toml", NULL, 0, NULL));
    NULLED(qf_scenario_load("absent.toml", settings, 1, &no_scenario));
    FAILS(qf_scenario_load("absent.toml", NULL, 1, &no_scenario), QF_BAD_INPUT, "settings");
    FAILS(qf_scenario_load("absent.toml", settings, -1, &no_scenario), QF_BAD_INPUT, "settings");
    FAILS(qf_scenario_load("absent.toml", NULL, 0, &no_scenario), QF_BAD_INPUT, "absent.toml");
    NULLED(qf_monitor_create(NULL));
    NULLED(qf_monitor_progress(monitor, NULL));
    NULLED(qf_run(scenario, 0, NULL, NULL));
    NULLED(qf_design(scenario, 0, NULL, NULL));
    BAD(qf_run(scenario, -1, NULL, &no_results));
    BAD(qf_design(scenario, INT32_MAX, NULL, &no_results));
    NULLED(qf_results_names(results, NULL));
    NULLED(qf_results_file(results, NULL, &text, NULL));
    NULLED(qf_results_file(results, "summary.json", NULL, NULL));
    FAILS(qf_results_file(results, "absent", &text, NULL), QF_BAD_INPUT, "summary.json");
    NULLED(qf_results_array(results, NULL, &array));
    NULLED(qf_results_array(results, "filters/nlms.npy", NULL));
    BAD(qf_results_array(results, "summary.json", &array));
    NULLED(qf_results_filter(results, NULL, &array));
    NULLED(qf_results_filter(results, "nlms", NULL));
    NULLED(qf_results_save(results, NULL, 0, NULL));
    FAILS(qf_main(NULL, 1, NULL, 0), 1, "arguments");

    OK(qf_results_save(results, "saved", 0, NULL));
    const char *file = "saved/filters/nlms.wav";
    NULLED(qf_load_paths(NULL, NULL, &(double){0}, &array, NULL));
    NULLED(qf_load_paths(file, NULL, NULL, &array, NULL));
    NULLED(qf_load_paths(file, NULL, &(double){0}, NULL, NULL));
    BAD(qf_load_paths(file, NULL, &(double){-1}, &array, NULL));
    BAD(qf_load_paths(file, NULL, &(double){NAN}, &array, NULL));
    BAD(qf_load_paths(file, NULL, &(double){1e300}, &array, NULL));
    OK(qf_close(results));
    OK(qf_close(monitor));
    OK(qf_close(scenario));
}

static void broadband(void)
{
    qf_broadband controller = new_broadband();
    float singles[1] = {0};
    NULLED(qf_broadband_sizes(controller, NULL));
    NULLED(qf_broadband_process(controller, NULL, numbers, numbers, 1));
    NULLED(qf_broadband_process(controller, numbers, NULL, numbers, 1));
    NULLED(qf_broadband_process(controller, numbers, numbers, NULL, 1));
    NULLED(qf_broadband_process_float(controller, singles, singles, NULL, 1));
    NULLED(qf_broadband_respond(controller, NULL, numbers, 1));
    NULLED(qf_broadband_respond(controller, numbers, NULL, 1));
    NULLED(qf_broadband_adapt(controller, NULL, 1));
    BAD(qf_broadband_process(controller, numbers, numbers, numbers, -1));
    BAD(qf_broadband_process_float(controller, singles, singles, singles, INT32_MIN));
    BAD(qf_broadband_respond(controller, numbers, numbers, -1));
    BAD(qf_broadband_adapt(controller, numbers, -1));
    FAILS(qf_broadband_respond(controller, numbers, numbers, INT32_MAX), QF_BAD_STATE, "ahead");
    FAILS(qf_broadband_adapt(controller, numbers, 1), QF_BAD_STATE, "ahead");
    NULLED(qf_broadband_learn(controller, NULL));
    NULLED(qf_broadband_get_filter(controller, NULL));
    NULLED(qf_broadband_set_filter(controller, NULL));
    for (int i = 0; i < COUNT(BAD_ARRAYS); i++) {
        BAD(qf_broadband_set_filter(controller, &BAD_ARRAYS[i]));
    }
    NULLED(qf_broadband_get_secondary_path(controller, NULL));
    NULLED(qf_broadband_get_limit(controller, NULL));
    BAD(qf_broadband_set_limit(controller, -1));
    BAD(qf_broadband_set_limit(controller, NAN));
    NULLED(qf_broadband_get_frozen(controller, NULL));
    NULLED(qf_broadband_status(controller, NULL));
    NULLED(qf_broadband_save_state(controller, NULL));
    NULLED(qf_broadband_restore_state(controller, NULL));
    BAD(qf_broadband_restore_state(controller, "saved/summary.json"));
    FAILS(qf_broadband_save_state(controller, "saved/summary.json/state"), QF_IO, "summary.json");
    OK(qf_broadband_process(controller, NULL, NULL, NULL, 0));
    OK(qf_broadband_process(controller, numbers, numbers, (double[1]){0}, 1));
    OK(qf_close(controller));
}

static void narrowband(void)
{
    qf_narrowband controller = new_narrowband();
    qf_status status;
    NULLED(qf_narrowband_sizes(controller, NULL));
    NULLED(qf_narrowband_respond(controller, NULL, numbers));
    NULLED(qf_narrowband_respond(controller, numbers, NULL));
    NULLED(qf_narrowband_adapt(controller, NULL));
    NULLED(qf_narrowband_get_filter(controller, NULL));
    NULLED(qf_narrowband_set_filter(controller, NULL));
    for (int i = 0; i < COUNT(BAD_ARRAYS); i++) {
        BAD(qf_narrowband_set_filter(controller, &BAD_ARRAYS[i]));
    }
    NULLED(qf_narrowband_status(controller, 0, NULL));
    BAD(qf_narrowband_status(controller, -1, &status));
    BAD(qf_narrowband_status(controller, 1, &status));
    OK(qf_close(controller));
}

void test_bad_input(void)
{
    jobs();
    options();
    broadband();
    narrowband();
}
