/*
 * Prints a run's summary, for comparison with the tool's: figures SCENARIO [KEY=VALUE...]. The scenario "arrays" is the
 * example "measured", built from arrays. It also checks that the loader chose the processor's widest vectors.
 */
#include "check.h"

#ifdef _WIN32
#include <windows.h>
/* Windows says which registers it saves. Wine 8 leaves out the three sets of AVX-512. */
#define SAVES_512_BITS ((GetEnabledXStateFeatures() & 0xE0) == 0xE0)
#else
#define SAVES_512_BITS 1
#endif

static int widest_bits(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("x86-64-v4") && SAVES_512_BITS) {
        return 512;
    }
    return __builtin_cpu_supports("x86-64-v3") ? 256 : 128;
#else
    return 128;
#endif
}

static qf_scenario from_arrays(const char *const *settings, int32_t count)
{
    const char *files[] = {"measured/loudspeaker_{loudspeaker}.wav", "measured/source_{source}.wav"};
    qf_array paths[COUNT(files)];
    double rate = 0;
    for (int i = 0; i < COUNT(files); i++) {
        OK(qf_load_paths(files[i], NULL, &rate, &paths[i], NULL));
    }
    char json[1024];
    snprintf(json, sizeof json,
             "{\"loudspeakers\": {\"file\": \"loudspeakers.csv\"},"
             " \"paths\": {\"secondary\": {\"data\": {\"$array\": 0}, \"sample_rate\": %g},"
             "             \"primary\": {\"data\": {\"$array\": 1}, \"sample_rate\": %g}},"
             " \"sources\": [{\"band\": [80, 700]}], \"sensors\": {\"snr_db\": 40, \"seed\": 1},"
             " \"broadband\": {\"sample_rate\": 4000, \"duration\": 15, \"taps\": 256},"
             " \"controllers\": [{\"method\": \"nlms\"}, {\"method\": \"budget\", \"radiation_ratio\": 0.5}]}",
             rate, rate);
    qf_options tables = {.json = json, .arrays = paths, .array_count = COUNT(paths)};
    qf_scenario scenario;
    OK(qf_scenario_create(&tables, "measured", settings, count, &scenario));
    for (int i = 0; i < COUNT(paths); i++) {
        qf_free(paths[i].values);
    }
    return scenario;
}

int main(int count, char **words)
{
    CHECK(count >= 2);
    CHECK(qf_vector_bits() == widest_bits());
    const char *const *settings = (const char *const *)words + 2;
    qf_scenario scenario;
    if (strcmp(words[1], "arrays") == 0) {
        scenario = from_arrays(settings, count - 2);
    } else {
        OK(qf_scenario_load(words[1], settings, count - 2, &scenario));
    }
    qf_results results;
    char *summary;
    OK(qf_run(scenario, 0, NULL, &results));
    OK(qf_results_file(results, "summary.json", &summary, NULL));
    puts(summary);
    qf_free(summary);
    OK(qf_close(results));
    OK(qf_close(scenario));
    return 0;
}
