/*
 * Long jobs. The MEX API cannot see Ctrl-C, so a job runs on its own thread, which never calls MATLAB. An M file waits
 * for it in short steps, between which MATLAB can interrupt, and stops it on the way out.
 */
#define _POSIX_C_SOURCE 200809L
#include <stdlib.h>
#include <string.h>

#include "gateway.h"
#include "thread.h"

/* Ctrl-C then feels immediate, and the waiting costs nothing. */
static const int WAIT_MILLISECONDS = 50;

enum task { RUN, DESIGN, PLACE, SAVE };

static struct job {
    qf_monitor monitor; /* Null when there is no job. */
    enum task task;
    void *subject;   /* The scenario, or the results to save. */
    int32_t setting; /* The threads, or whether to save the report. */
    char *folder;
    int32_t code;
    char *message;
    qf_results results;
} job;

static void work(void)
{
    job.code = job.task == SAVE
        ? qf_results_save(job.subject, job.folder, job.setting, job.monitor)
        : (job.task == RUN ? qf_run : job.task == DESIGN ? qf_design : qf_place)(
            job.subject, job.setting, job.monitor, &job.results);
    job.message = strdup(qf_last_error());
}

static void release(void)
{
    qf_close(job.results);
    qf_close(job.monitor);
    free(job.folder);
    free(job.message);
    job = (struct job){0};
}

static mxArray *start(enum task task, const mxArray *subject, int32_t setting, const char *folder)
{
    if (job.monitor) {
        fail(QF_BAD_STATE, "Another job is running.");
    }
    job = (struct job){.task = task, .subject = to_handle(subject), .setting = setting};
    check(qf_monitor_create(&job.monitor));
    job.folder = strdup(folder);
    if (!job.folder || !thread_start(work)) {
        release();
        fail(QF_NO_MEMORY, "There is no room for the job's thread.");
    }
    return NULL;
}

mxArray *job_run(const mxArray **in)
{
    return start(RUN, in[0], to_count(in[1], "threads"), "");
}

mxArray *job_design(const mxArray **in)
{
    return start(DESIGN, in[0], to_count(in[1], "threads"), "");
}

mxArray *job_place(const mxArray **in)
{
    return start(PLACE, in[0], to_count(in[1], "threads"), "");
}

mxArray *job_save(const mxArray **in)
{
    return start(SAVE, in[0], to_number(in[2], "report") != 0, to_text(in[1]));
}

/* Gives nothing while the job runs, and then its results' handle, which is null after saving. */
mxArray *job_wait(const mxArray **in)
{
    (void)in;
    if (!job.monitor) {
        fail(QF_BAD_STATE, "No job is running.");
    }
    if (!thread_wait(WAIT_MILLISECONDS)) {
        return NULL;
    }
    if (job.code != QF_OK) {
        fail(job.code, job.message ? job.message : "There was no memory for the reason.");
    }
    mxArray *results = from_handle(job.results);
    job.results = NULL;
    return results;
}

void stop_job(void)
{
    if (job.monitor) {
        qf_monitor_cancel(job.monitor);
        thread_join();
        release();
    }
}

/* Every job needs this, whether or not it has ended. */
mxArray *job_stop(const mxArray **in)
{
    (void)in;
    stop_job();
    return NULL;
}
