/*
 * The one MEX file of the quietfield package. It only checks and carries values; the M files order their axes.
 *
 * A MATLAB error does not return, so working memory comes from mxCalloc, which MATLAB releases at the end of the call.
 * Text crosses as UTF-8 bytes, and an array as {values, shape, isComplex}, with its values in the order of qf_array.
 */
#ifndef GATEWAY_H
#define GATEWAY_H

#include "mex.h"
#include "quietfield.h"

/* A command takes the arguments after its name, whose number has been checked. It gives one value, or null. */
typedef mxArray *command(const mxArray **in);

/* values.c. Each of these raises an error where its argument is wrong. */
void fail(int32_t code, const char *message);
void check(int32_t code);
double to_number(const mxArray *value, const char *name);
int32_t to_count(const mxArray *value, const char *name);
void *to_handle(const mxArray *value);
const char *to_text(const mxArray *value);
const char **to_texts(const mxArray *value, int32_t *count);
qf_array to_array(const mxArray *value);
qf_options to_options(const mxArray *value);
mxArray *from_handle(void *handle);
/* These release what the library handed out. */
mxArray *from_bytes(char *bytes, size_t length);
mxArray *from_array(qf_array array);

/* job.c */
command job_run, job_design, job_place, job_save, job_wait, job_stop;
void stop_job(void);

/* controller.c */
command controller_create, controller_warnings, controller_sizes, controller_process, controller_respond,
    controller_adapt, controller_get_filter, controller_set_filter, controller_get_path, controller_get_limit,
    controller_set_limit, controller_get_frozen, controller_set_frozen, controller_status, controller_reset,
    controller_save_state, controller_restore_state;

#endif
