/* Every function that takes a handle refuses one that is null, closed, made up or of another kind. */
#include "fixtures.h"

#define REFUSED(call) FAILS(call, QF_BAD_HANDLE, "")

static double numbers[8];
static qf_array array;
static qf_sizes sizes;
static qf_status status;

static void as_scenario(void *handle)
{
    qf_results results;
    REFUSED(qf_run(handle, 0, NULL, &results));
    REFUSED(qf_design(handle, 0, NULL, &results));
}

static void as_monitor(void *handle)
{
    REFUSED(qf_monitor_progress(handle, numbers));
    REFUSED(qf_monitor_cancel(handle));
    if (handle) {
        qf_scenario scenario = new_scenario();
        qf_results results = new_results(), none;
        REFUSED(qf_run(scenario, 0, handle, &none));
        REFUSED(qf_design(scenario, 0, handle, &none));
        REFUSED(qf_results_save(results, "unsaved", 0, handle));
        OK(qf_close(results));
        OK(qf_close(scenario));
    }
}

static void as_results(void *handle)
{
    char *text;
    REFUSED(qf_results_names(handle, &text));
    REFUSED(qf_results_file(handle, "summary.json", &text, NULL));
    REFUSED(qf_results_array(handle, "filters/nlms.npy", &array));
    REFUSED(qf_results_filter(handle, "nlms", &array));
    REFUSED(qf_results_save(handle, "unsaved", 0, NULL));
}

static void as_broadband(void *handle)
{
    int32_t flag;
    float singles[1] = {0};
    REFUSED(qf_broadband_sizes(handle, &sizes));
    REFUSED(qf_broadband_process(handle, numbers, numbers, numbers, 1));
    REFUSED(qf_broadband_process_float(handle, singles, singles, singles, 1));
    REFUSED(qf_broadband_respond(handle, numbers, numbers, 1));
    REFUSED(qf_broadband_adapt(handle, numbers, 1));
    REFUSED(qf_broadband_learn(handle, &flag));
    REFUSED(qf_broadband_get_filter(handle, &array));
    REFUSED(qf_broadband_set_filter(handle, &(qf_array){numbers, 3, 0, {1, 1, 8}}));
    REFUSED(qf_broadband_get_secondary_path(handle, &array));
    REFUSED(qf_broadband_get_limit(handle, numbers));
    REFUSED(qf_broadband_set_limit(handle, 1));
    REFUSED(qf_broadband_get_frozen(handle, &flag));
    REFUSED(qf_broadband_set_frozen(handle, 1));
    REFUSED(qf_broadband_status(handle, &status));
    REFUSED(qf_broadband_reset(handle));
    REFUSED(qf_broadband_save_state(handle, "unsaved"));
    REFUSED(qf_broadband_restore_state(handle, "unsaved"));
}

static void as_narrowband(void *handle)
{
    REFUSED(qf_narrowband_sizes(handle, &sizes));
    REFUSED(qf_narrowband_respond(handle, numbers, numbers));
    REFUSED(qf_narrowband_adapt(handle, numbers));
    REFUSED(qf_narrowband_get_filter(handle, &array));
    REFUSED(qf_narrowband_set_filter(handle, &(qf_array){numbers, 3, 1, {1, 1, 1}}));
    REFUSED(qf_narrowband_status(handle, 0, &status));
    REFUSED(qf_narrowband_reset(handle));
}

void test_bad_handles(void)
{
    void (*const uses[])(void *) = {as_scenario, as_monitor, as_results, as_broadband, as_narrowband};
    void *handles[] = {new_scenario(), new_monitor(), new_results(), new_broadband(), new_narrowband()};
    for (int kind = 0; kind < COUNT(uses); kind++) {
        uses[kind](NULL);
        uses[kind](numbers);
        for (int other = 0; other < COUNT(handles); other++) {
            if (other != kind) {
                uses[kind](handles[other]);
            }
        }
    }
    for (int kind = 0; kind < COUNT(uses); kind++) {
        OK(qf_close(handles[kind]));
        uses[kind](handles[kind]);
        REFUSED(qf_close(handles[kind]));
    }
    OK(qf_close(NULL));
    qf_free(NULL);
}
