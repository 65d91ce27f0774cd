/* The entry point, gateway(COMMAND, ...), and the commands for scenarios, results and paths. */
#include <string.h>

#include "gateway.h"

/* Closing twice does no harm, since no handle is used again. Octave deletes a deleted object when it clears it. */
static mxArray *close_handle(const mxArray **in)
{
    qf_close(to_handle(in[0]));
    return NULL;
}

static mxArray *load_scenario(const mxArray **in)
{
    int32_t count;
    const char **settings = to_texts(in[1], &count);
    qf_scenario scenario;
    check(qf_scenario_load(to_text(in[0]), settings, count, &scenario));
    return from_handle(scenario);
}

static mxArray *create_scenario(const mxArray **in)
{
    int32_t count;
    const char **settings = to_texts(in[1], &count);
    qf_options tables = to_options(in[0]);
    qf_scenario scenario;
    check(qf_scenario_create(&tables, NULL, settings, count, &scenario));
    return from_handle(scenario);
}

static mxArray *identify(const mxArray **in)
{
    qf_options options = to_options(in[0]);
    qf_results results;
    check(qf_identify(&options, NULL, &results));
    return from_handle(results);
}

static mxArray *result_names(const mxArray **in)
{
    char *names;
    check(qf_results_names(to_handle(in[0]), &names));
    return from_bytes(names, strlen(names));
}

static mxArray *result_file(const mxArray **in)
{
    char *bytes;
    int64_t length;
    check(qf_results_file(to_handle(in[0]), to_text(in[1]), &bytes, &length));
    return from_bytes(bytes, (size_t)length);
}

static mxArray *result_array(const mxArray **in)
{
    qf_array array;
    check(qf_results_array(to_handle(in[0]), to_text(in[1]), &array));
    return from_array(array);
}

static mxArray *result_filter(const mxArray **in)
{
    qf_array filter;
    check(qf_results_filter(to_handle(in[0]), to_text(in[1]), &filter));
    return from_array(filter);
}

/* Gives {paths, sampleRate, warnings}. */
static mxArray *load_paths(const mxArray **in)
{
    qf_options keys = to_options(in[2]);
    double sample_rate = to_number(in[1], "sampleRate");
    qf_array paths;
    char *warnings;
    mxArray *loaded = mxCreateCellMatrix(1, 3);
    check(qf_load_paths(to_text(in[0]), &keys, &sample_rate, &paths, &warnings));
    mxSetCell(loaded, 2, from_bytes(warnings, strlen(warnings)));
    mxSetCell(loaded, 0, from_array(paths));
    mxSetCell(loaded, 1, mxCreateDoubleScalar(sample_rate));
    return loaded;
}

static const struct {
    const char *name;
    int arguments;
    command *run;
} commands[] = {
    {"process", 3, controller_process},
    {"respond", 2, controller_respond},
    {"adapt", 2, controller_adapt},
    {"createController", 1, controller_create},
    {"warnings", 1, controller_warnings},
    {"sizes", 1, controller_sizes},
    {"getFilter", 1, controller_get_filter},
    {"setFilter", 2, controller_set_filter},
    {"getPath", 1, controller_get_path},
    {"getLimit", 1, controller_get_limit},
    {"setLimit", 2, controller_set_limit},
    {"getFrozen", 1, controller_get_frozen},
    {"setFrozen", 2, controller_set_frozen},
    {"status", 1, controller_status},
    {"reset", 1, controller_reset},
    {"saveState", 2, controller_save_state},
    {"restoreState", 2, controller_restore_state},
    {"run", 2, job_run},
    {"design", 2, job_design},
    {"place", 2, job_place},
    {"save", 3, job_save},
    {"wait", 0, job_wait},
    {"stop", 0, job_stop},
    {"close", 1, close_handle},
    {"loadScenario", 2, load_scenario},
    {"createScenario", 2, create_scenario},
    {"identify", 1, identify},
    {"names", 1, result_names},
    {"file", 2, result_file},
    {"array", 2, result_array},
    {"filter", 2, result_filter},
    {"loadPaths", 3, load_paths},
};

/* Handles live in the library, which is never unloaded, so only a running job must end before this file is cleared. */
void mexFunction(int outputs, mxArray *out[], int inputs, const mxArray *in[])
{
    (void)outputs;
    mexAtExit(stop_job);
    char name[sizeof "createController"];
    if (inputs > 0 && mxIsChar(in[0]) && mxGetString(in[0], name, sizeof name) == 0) {
        for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
            if (strcmp(name, commands[i].name) == 0 && inputs == 1 + commands[i].arguments) {
                mxArray *value = commands[i].run(in + 1);
                out[0] = value ? value : mxCreateDoubleMatrix(0, 0, mxREAL);
                return;
            }
        }
    }
    fail(QF_BAD_INPUT, "There is no such command. If the package has changed, run quietfield.build again.");
}
