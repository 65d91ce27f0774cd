/* The streaming controller's commands. The first argument of each but the first is its handle. */
#include <string.h>

#include "gateway.h"

static qf_sizes sizes_of(const mxArray *handle)
{
    qf_sizes sizes;
    check(qf_broadband_sizes(to_handle(handle), &sizes));
    return sizes;
}

static double *buffer(int32_t samples, int32_t channels)
{
    return mxCalloc((size_t)samples * channels + 1, sizeof(double));
}

/* Interleaves samples × channels. A lone channel may also be a row. */
static const double *to_signals(const mxArray *value, int32_t channels, const char *name, int32_t *samples)
{
    size_t rows = mxGetM(value), columns = mxGetN(value);
    int fits = columns == (size_t)channels || (channels == 1 && rows == 1);
    size_t count = mxGetNumberOfElements(value);
    if (!(mxIsDouble(value) || mxIsSingle(value)) || mxIsComplex(value) || mxIsSparse(value)) {
        mexErrMsgIdAndTxt("quietfield:badInput", "%s must be real, full, and double or single.", name);
    }
    if (!fits || mxGetNumberOfDimensions(value) != 2 || count > INT32_MAX) {
        mexErrMsgIdAndTxt("quietfield:badInput", "%s must be a matrix with a column for each of %d channels.", name,
                          (int)channels);
    }
    *samples = (int32_t)(channels > 0 ? count / channels : rows);
    double *signals = buffer(*samples, channels);
    const void *data = mxGetData(value);
    int is_single = mxIsSingle(value);
    for (size_t channel = 0, i = 0; channel < (size_t)channels; channel++) {
        for (size_t n = 0; n < (size_t)*samples; n++, i++) {
            signals[n * channels + channel] = is_single ? ((const float *)data)[i] : ((const double *)data)[i];
        }
    }
    return signals;
}

static mxArray *from_signals(const double *signals, int32_t samples, int32_t channels)
{
    mxArray *value = mxCreateDoubleMatrix(samples, channels, mxREAL);
    double *data = mxGetData(value);
    for (size_t channel = 0; channel < (size_t)channels; channel++) {
        for (size_t n = 0; n < (size_t)samples; n++) {
            *data++ = signals[n * channels + channel];
        }
    }
    return value;
}

static mxArray *from_fields(int count, const char **names, const double *numbers)
{
    mxArray *value = mxCreateStructMatrix(1, 1, count, names);
    for (int i = 0; i < count; i++) {
        mxSetFieldByNumber(value, 0, i, mxCreateDoubleScalar(numbers[i]));
    }
    return value;
}

mxArray *controller_create(const mxArray **in)
{
    qf_options options = to_options(in[0]);
    qf_broadband controller;
    check(qf_broadband_create(&options, &controller));
    return from_handle(controller);
}

mxArray *controller_warnings(const mxArray **in)
{
    char *warnings;
    check(qf_controller_warnings(to_handle(in[0]), &warnings));
    return from_bytes(warnings, strlen(warnings));
}

mxArray *controller_sizes(const mxArray **in)
{
    qf_sizes sizes = sizes_of(in[0]);
    const char *names[] = {"references", "loudspeakers", "microphones", "taps", "tones", "max_lead"};
    double each[] = {sizes.references, sizes.loudspeakers, sizes.microphones, sizes.taps, sizes.bins, sizes.max_lead};
    return from_fields(sizeof names / sizeof *names, names, each);
}

mxArray *controller_process(const mxArray **in)
{
    qf_sizes sizes = sizes_of(in[0]);
    int32_t samples, reference_samples = 0;
    const double *errors = to_signals(in[2], sizes.microphones, "errors", &samples);
    int has_none = sizes.references == 0 && mxGetNumberOfElements(in[1]) == 0;
    const double *references = has_none ? NULL : to_signals(in[1], sizes.references, "references", &reference_samples);
    if (!has_none && samples != reference_samples) {
        fail(QF_BAD_INPUT, "references and errors must have the same number of samples.");
    }
    double *drives = buffer(samples, sizes.loudspeakers);
    check(qf_broadband_process(to_handle(in[0]), references, errors, drives, samples));
    return from_signals(drives, samples, sizes.loudspeakers);
}

mxArray *controller_respond(const mxArray **in)
{
    qf_sizes sizes = sizes_of(in[0]);
    int32_t samples;
    const double *references = to_signals(in[1], sizes.references, "references", &samples);
    double *drives = buffer(samples, sizes.loudspeakers);
    check(qf_broadband_respond(to_handle(in[0]), references, drives, samples));
    return from_signals(drives, samples, sizes.loudspeakers);
}

mxArray *controller_adapt(const mxArray **in)
{
    int32_t samples;
    const double *errors = to_signals(in[1], sizes_of(in[0]).microphones, "errors", &samples);
    check(qf_broadband_adapt(to_handle(in[0]), errors, samples));
    return NULL;
}

mxArray *controller_get_filter(const mxArray **in)
{
    qf_array filter;
    check(qf_broadband_get_filter(to_handle(in[0]), &filter));
    return from_array(filter);
}

mxArray *controller_set_filter(const mxArray **in)
{
    qf_array filter = to_array(in[1]);
    check(qf_broadband_set_filter(to_handle(in[0]), &filter));
    return NULL;
}

mxArray *controller_get_path(const mxArray **in)
{
    qf_array path;
    check(qf_broadband_get_secondary_path(to_handle(in[0]), &path));
    return from_array(path);
}

mxArray *controller_get_limit(const mxArray **in)
{
    double limit;
    check(qf_broadband_get_limit(to_handle(in[0]), &limit));
    return mxCreateDoubleScalar(limit);
}

mxArray *controller_set_limit(const mxArray **in)
{
    check(qf_broadband_set_limit(to_handle(in[0]), to_number(in[1], "limit")));
    return NULL;
}

mxArray *controller_get_frozen(const mxArray **in)
{
    int32_t is_frozen;
    check(qf_broadband_get_frozen(to_handle(in[0]), &is_frozen));
    return mxCreateLogicalScalar(is_frozen != 0);
}

mxArray *controller_set_frozen(const mxArray **in)
{
    check(qf_broadband_set_frozen(to_handle(in[0]), to_number(in[1], "frozen") != 0));
    return NULL;
}

mxArray *controller_status(const mxArray **in)
{
    qf_status status;
    check(qf_broadband_status(to_handle(in[0]), &status));
    const char *names[] = {"diverged", "restarts", "first_restart", "non_finite_inputs", "limited_outputs"};
    double each[] = {
        status.diverged, status.restarts, status.first_restart, status.non_finite_inputs, status.limited_outputs,
    };
    return from_fields(sizeof names / sizeof *names, names, each);
}

mxArray *controller_reset(const mxArray **in)
{
    check(qf_broadband_reset(to_handle(in[0])));
    return NULL;
}

mxArray *controller_save_state(const mxArray **in)
{
    check(qf_broadband_save_state(to_handle(in[0]), to_text(in[1])));
    return NULL;
}

mxArray *controller_restore_state(const mxArray **in)
{
    check(qf_broadband_restore_state(to_handle(in[0]), to_text(in[1])));
    return NULL;
}
