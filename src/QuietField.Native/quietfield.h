/* QuietField's C interface: multichannel active noise control with limits on radiation. docs/c.md is its manual. */
#ifndef QUIETFIELD_H
#define QUIETFIELD_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Every function that can fail returns one of these, and qf_last_error then says why. */
enum qf_code {
    QF_OK = 0,
    QF_BAD_INPUT = 1,  /* An argument, an option, a scenario or a file is wrong. */
    QF_BAD_HANDLE = 2, /* The handle is null, closed, or of another kind. */
    QF_BAD_STATE = 3,  /* The call is out of turn, or another thread is using the controller. */
    QF_CANCELLED = 4,  /* qf_monitor_cancel stopped the job. */
    QF_IO = 5,         /* A file could not be written. */
    QF_NO_MEMORY = 6,
    QF_CALLBACK = 7,   /* A function of a qf_algorithm did not return 0. */
    QF_INTERNAL = 8    /* A fault in QuietField, which is worth reporting. */
};

/* Handles are numbers that are never used twice, so a closed one is refused. Close each with qf_close. */
typedef struct qf_scenario_handle *qf_scenario;
typedef struct qf_monitor_handle *qf_monitor;
typedef struct qf_results_handle *qf_results;
typedef struct qf_study_handle *qf_study;
typedef struct qf_broadband_handle *qf_broadband;
typedef struct qf_narrowband_handle *qf_narrowband;

#define QF_MOST_AXES 4

/*
 * Numbers with the last axis running fastest. A complex one is its real and then its imaginary part. The library copies
 * the arrays that it is given. Of those that it fills in, release values with qf_free.
 */
typedef struct qf_array {
    double *values;
    int32_t axes;
    int32_t is_complex;
    int64_t shape[QF_MOST_AXES];
} qf_array;

/*
 * Your own algorithm, as one of a scenario's controllers. Buffers are [sample, channel]. The functions are
 * called from one thread at a time, which need not be yours, and return 0 to go on. Every pointer that they get,
 * but context, is valid only until they return.
 *
 * In a narrowband scenario each call is one frame: buffers are complex [bin, channel], and samples counts the bins.
 * start then gets a sample_rate and taps of 0, and secondary_path points to four arrays: the complex model as [bin,
 * microphone, loudspeaker], each bin's frequency, each bin's C or 0, and A as [bin, loudspeaker, loudspeaker].
 */
typedef struct qf_algorithm {
    void *context;
    /*
     * Comes before each run, with the model as [microphone, loudspeaker, tap], and C or 0. It may be null. The library
     * frees secondary_path and its values when start returns: copy what you need, and do not call qf_free on them.
     */
    int32_t (*start)(void *context, const qf_array *secondary_path, double sample_rate, int32_t references,
                     int32_t taps, double limit);
    int32_t (*respond)(void *context, const double *references, double *drives, int32_t samples);
    int32_t (*adapt)(void *context, const double *errors, int32_t samples);
} qf_algorithm;

/*
 * Named values, as a JSON object in UTF-8. Anywhere in it, {"$array": N} stands for arrays[N], and {"$algorithm": N}
 * for algorithms[N], counted from 0. A null is the same as leaving its key out.
 */
typedef struct qf_options {
    const char *json;
    const qf_array *arrays;
    int32_t array_count;
    const qf_algorithm *algorithms;
    int32_t algorithm_count;
} qf_options;

/* What a controller's guards have seen. Times count samples in broadband, and frames in narrowband. */
typedef struct qf_status {
    int64_t diverged;
    int64_t restarts;
    int64_t first_restart; /* -1 if there was none. */
    int64_t non_finite_inputs;
    int64_t limited_outputs;
} qf_status;

typedef struct qf_sizes {
    int32_t references;
    int32_t loudspeakers;
    int32_t microphones;
    int32_t taps;     /* 0 in narrowband, for tones and for orders. */
    int32_t bins;     /* The frequencies in narrowband and for tones; else 0. */
    int32_t max_lead; /* How many samples qf_broadband_respond may run ahead of qf_broadband_adapt. */
} qf_sizes;

/* The library. */

const char *qf_version(void);
/* The width of the vectors that this build of the library uses. */
int32_t qf_vector_bits(void);
/* Why this thread's latest call failed. The text stays until its next failure. */
const char *qf_last_error(void);
/* Releases text, bytes or an array's values that the library handed out. Null is allowed. */
void qf_free(void *memory);
/* Closes a handle of any kind. A call that is using it on another thread still ends safely. Null is allowed. */
int32_t qf_close(void *handle);
/* For a controller of either kind: the options that it was given and that have no effect on it, one to a line. */
int32_t qf_controller_warnings(void *controller, char **warnings);
/*
 * Runs the quietfield command on some arguments, and gives its exit code. It takes over Ctrl-C meanwhile. self is the
 * command line that does the same in a new process, which "live" needs.
 */
int32_t qf_main(const char *const *arguments, int32_t count, const char *const *self, int32_t self_count);

/* Whole jobs. */

/* Reads a scenario file. Each setting is KEY=VALUE, as the command's --set takes it. */
int32_t qf_scenario_load(const char *path, const char *const *settings, int32_t count, qf_scenario *scenario);
/* Builds one from a scenario's tables, with "data" in place of "file". Files are relative to folder, if it is given. */
int32_t qf_scenario_create(const qf_options *tables, const char *folder, const char *const *settings, int32_t count,
                           qf_scenario *scenario);

/* The examples, one to a line: a name, a space, and what it is for. */
int32_t qf_example_list(char **lines);
/* Writes an example's scenario file, and beside it any data that it needs. No file is replaced. */
int32_t qf_example_write(const char *name, const char *path);

/* Lets another thread follow a job, and stop it. */
int32_t qf_monitor_create(qf_monitor *monitor);
int32_t qf_monitor_progress(qf_monitor monitor, double *share);
int32_t qf_monitor_cancel(qf_monitor monitor);

/* threads is 0 for one on each core. monitor may be null. */
int32_t qf_run(qf_scenario scenario, int32_t threads, qf_monitor monitor, qf_results *results);
int32_t qf_design(qf_scenario scenario, int32_t threads, qf_monitor monitor, qf_results *results);
/* Chooses as [placement] asks, and designs for that. The choice is "placement" in summary.json. */
int32_t qf_place(qf_scenario scenario, int32_t threads, qf_monitor monitor, qf_results *results);
/*
 * Options: excitation and recording as [sample, channel], and sample_rate; and perhaps taps, loopback (a channel from
 * 0), drift_ppm and from_references. The paths are then the file "paths.npy".
 */
int32_t qf_identify(const qf_options *options, qf_monitor monitor, qf_results *results);

/* Results hold the files that the command would write, such as "summary.json" and "filters/budget.npy". */

/* Their names, one to a line. */
int32_t qf_results_names(qf_results results, char **names);
/* One file's bytes, with a 0 after them. length may be null. */
int32_t qf_results_file(qf_results results, const char *name, char **bytes, int64_t *length);
/* One NPY or WAV file's numbers. */
int32_t qf_results_array(qf_results results, const char *name, qf_array *array);
/* The filter of the controller with some name. */
int32_t qf_results_filter(qf_results results, const char *controller, qf_array *filter);
/* Writes them all, with or without the report. Earlier results in the folder move to its folder "earlier". */
int32_t qf_results_save(qf_results results, const char *folder, int32_t with_report, qf_monitor monitor);

/* Studies. The library keeps the books, and you do the runs wherever you like. Runs count from 1. */

/*
 * The scenario is a file, or tables if path is null. plan has folder, and perhaps vary (a list of "KEY=A,B"), seeds,
 * design, settings (a list of "KEY=VALUE") and tag (a text; finished runs count only under the same one).
 */
int32_t qf_study_open(const char *path, const qf_options *tables, const qf_options *plan, qf_study *study);
/* Its summary.json as it stands, which has each combination's settings and first seed. */
int32_t qf_study_summary(qf_study study, char **summary);
/* The runs that were still to do when it was opened, one to a line. */
int32_t qf_study_pending(qf_study study, char **runs);
/* Keeps a run's summary.json, or if that is null, why it failed. */
int32_t qf_study_record(qf_study study, int32_t run, const char *summary, const char *failure);
/* Writes study.csv and summary.json, with or without the report. Call it once, and then close the study. */
int32_t qf_study_finish(qf_study study, int32_t with_report);

/* Paths and radiation. */

/*
 * Reads measured paths as [microphone, input, tap]. sample_rate holds the rate to bring them to, or 0 for their own,
 * and receives theirs. keys, which may be null, are the other keys of [paths.secondary]. warnings, which may be null,
 * receives one to a line.
 */
int32_t qf_load_paths(const char *file, const qf_options *keys, double *sample_rate, qf_array *paths, char **warnings);
/*
 * Options: the scenario's tables loudspeakers and microphones, and perhaps medium and room. With frequencies, it gives
 * complex [frequency, microphone, loudspeaker]; with sample_rate, [microphone, loudspeaker, tap], later by any
 * delay_samples. A pulse rings for 24 samples before it arrives, and what would come before time 0 is cut.
 */
int32_t qf_simulate_paths(const qf_options *options, qf_array *paths);
/* The same, with warnings, one to a line: how much was cut and which delay_samples keeps it, and how a room rings. */
int32_t qf_simulate_paths_checked(const qf_options *options, qf_array *paths, char **warnings);
/* Options: loudspeakers and frequencies, and perhaps medium. It gives complex [frequency, loudspeaker, loudspeaker]. */
int32_t qf_radiation_matrix(const qf_options *options, qf_array *matrices);
/*
 * B, by which errors e stand for the mean square e'Be over a region, as complex [frequency, microphone, microphone].
 * Options: region, microphones and frequencies; and perhaps medium and regularization.
 */
int32_t qf_region_weight(const qf_options *options, qf_array *matrices);

/*
 * The streaming controller. Buffers are [sample, channel]. One thread at a time may use a controller, but any thread
 * may ask for its sizes and status, set its limit or freeze it. The calls on the stream allocate nothing.
 * drives may overlap references or errors. The input is then copied, into memory that the first such call takes, and
 * that grows only for a longer one.
 */

/* docs/c.md lists the options. */
int32_t qf_broadband_create(const qf_options *options, qf_broadband *controller);
int32_t qf_broadband_sizes(qf_broadband controller, qf_sizes *sizes);
int32_t qf_broadband_process(qf_broadband controller, const double *references, const double *errors, double *drives,
                             int32_t samples);
int32_t qf_broadband_process_float(qf_broadband controller, const float *references, const float *errors,
                                   float *drives, int32_t samples);
int32_t qf_broadband_respond(qf_broadband controller, const double *references, double *drives, int32_t samples);
int32_t qf_broadband_adapt(qf_broadband controller, const double *errors, int32_t samples);
/*
 * With learns_on_worker: call it again and again on one other thread, and sleep a little whenever has_learnt is 0.
 * It may overlap the calls on the stream. Those below on the filter, the path and the state wait for it to return.
 */
int32_t qf_broadband_learn(qf_broadband controller, int32_t *has_learnt);
/* [loudspeaker, reference, tap]; for tones, complex [tone, loudspeaker, reference], which cannot be set.
 * Nor can that of orders: [loudspeaker, order, real and imaginary part]. */
int32_t qf_broadband_get_filter(qf_broadband controller, qf_array *filter);
int32_t qf_broadband_set_filter(qf_broadband controller, const qf_array *filter);
/* The model in use, as [microphone, loudspeaker, tap]. */
int32_t qf_broadband_get_secondary_path(qf_broadband controller, qf_array *path);
int32_t qf_broadband_get_limit(qf_broadband controller, double *limit);
int32_t qf_broadband_set_limit(qf_broadband controller, double limit);
int32_t qf_broadband_get_frozen(qf_broadband controller, int32_t *is_frozen);
int32_t qf_broadband_set_frozen(qf_broadband controller, int32_t is_frozen);
int32_t qf_broadband_status(qf_broadband controller, qf_status *status);
int32_t qf_broadband_reset(qf_broadband controller);
int32_t qf_broadband_save_state(qf_broadband controller, const char *path);
/* The saved limit, and whether it was frozen, replace the controller's. To keep its own, set them again after this. */
int32_t qf_broadband_restore_state(qf_broadband controller, const char *path);

/* The controller for a bank of frequencies. Signals are complex [bin, channel]. One thread at a time may use it. */

int32_t qf_narrowband_create(const qf_options *options, qf_narrowband *controller);
int32_t qf_narrowband_sizes(qf_narrowband controller, qf_sizes *sizes);
int32_t qf_narrowband_respond(qf_narrowband controller, const double *references, double *drives);
int32_t qf_narrowband_adapt(qf_narrowband controller, const double *errors);
/* Complex [bin, loudspeaker, reference]. */
int32_t qf_narrowband_get_filter(qf_narrowband controller, qf_array *filter);
int32_t qf_narrowband_set_filter(qf_narrowband controller, const qf_array *filter);
int32_t qf_narrowband_status(qf_narrowband controller, int32_t bin, qf_status *status);
int32_t qf_narrowband_reset(qf_narrowband controller);

#ifdef __cplusplus
}
#endif

#endif
