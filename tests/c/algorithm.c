/* A qf_algorithm is scored by the simulator, and can stop it. */
#include <math.h>

#include "fixtures.h"

/* Plays half of the best filter, so it leaves half of the noise. */
struct half {
    double past[2];
    int starts, responded, adapted;
    int32_t verdict;
};

static int32_t start(void *context, const qf_array *path, double rate, int32_t references, int32_t taps, double limit)
{
    CHECK(path->axes == 3 && path->values[1] == 0.5 && rate == 4000 && references == 1 && taps == 8 && limit == 0);
    ((struct half *)context)->starts++;
    return 0;
}

static int32_t respond(void *context, const double *references, double *drives, int32_t samples)
{
    struct half *half = context;
    for (int n = 0; n < samples; n++) {
        drives[n] = -half->past[1];
        half->past[1] = half->past[0];
        half->past[0] = references[n];
    }
    half->responded += samples;
    return 0;
}

static int32_t adapt(void *context, const double *errors, int32_t samples)
{
    struct half *half = context;
    CHECK(isfinite(errors[samples - 1]));
    half->adapted += samples;
    return half->verdict;
}

void test_algorithm(void)
{
    struct half half = {0};
    qf_algorithm algorithm = {&half, start, respond, adapt};
    qf_options tables = {
        .json = SCENARIO("{\"name\": \"half\", \"method\": {\"$algorithm\": 0}}"),
        .algorithms = &algorithm,
        .algorithm_count = 1,
    };
    qf_scenario scenario;
    qf_results results;
    char *summary;
    OK(qf_scenario_create(&tables, NULL, NULL, 0, &scenario));
    OK(qf_run(scenario, 0, NULL, &results));
    OK(qf_results_file(results, "summary.json", &summary, NULL));
    const char key[] = "\"residual_db\":", *found = strstr(summary, key);
    CHECK(found && fabs(atof(found + strlen(key)) - 20 * log10(0.5)) < 0.01);
    CHECK(half.starts == 1 && half.responded >= 4000 && half.adapted == half.responded);
    qf_free(summary);
    OK(qf_close(results));

    half.verdict = 7;
    FAILS(qf_run(scenario, 0, NULL, &results), QF_CALLBACK, "adapt returned 7");
    CHECK(results == NULL);
    OK(qf_close(scenario));

    algorithm.respond = NULL;
    FAILS(qf_scenario_create(&tables, NULL, NULL, 0, &scenario), QF_BAD_INPUT, "respond");
    tables.algorithms = NULL;
    FAILS(qf_scenario_create(&tables, NULL, NULL, 0, &scenario), QF_BAD_INPUT, "no algorithm");
}
