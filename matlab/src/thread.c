/* The one thread on which a job runs, in the terms of each system. */
#ifdef _WIN32
#include <windows.h>
#else
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <time.h>
#endif

#include "thread.h"

static void (*task)(void);

#ifdef _WIN32

static HANDLE thread;

static DWORD WINAPI run(LPVOID unused)
{
    (void)unused;
    task();
    return 0;
}

int thread_start(void (*work)(void))
{
    task = work;
    thread = CreateThread(NULL, 0, run, NULL, 0, NULL);
    return thread != NULL;
}

int thread_wait(int milliseconds)
{
    return WaitForSingleObject(thread, (DWORD)milliseconds) == WAIT_OBJECT_0;
}

void thread_join(void)
{
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}

#else

static const long MILLISECOND_NANOSECONDS = 1000000, SECOND_NANOSECONDS = 1000000000;

/* macOS gives a thread 512 kB unless asked. This is what Linux gives, and so what the library is tested with. */
static const size_t STACK_BYTES = 8 << 20;

/* macOS has neither unnamed semaphores nor a join with a time limit. */
static pthread_t thread;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t ended = PTHREAD_COND_INITIALIZER;
static int has_ended;

static void *run(void *unused)
{
    task();
    pthread_mutex_lock(&lock);
    has_ended = 1;
    pthread_cond_signal(&ended);
    pthread_mutex_unlock(&lock);
    return unused;
}

int thread_start(void (*work)(void))
{
    task = work;
    has_ended = 0;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int failure = pthread_create(&thread, &attributes, run, NULL);
    pthread_attr_destroy(&attributes);
    return !failure;
}

int thread_wait(int milliseconds)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += milliseconds * MILLISECOND_NANOSECONDS;
    until.tv_sec += until.tv_nsec / SECOND_NANOSECONDS;
    until.tv_nsec %= SECOND_NANOSECONDS;
    pthread_mutex_lock(&lock);
    if (!has_ended) {
        pthread_cond_timedwait(&ended, &lock, &until);
    }
    int result = has_ended;
    pthread_mutex_unlock(&lock);
    return result;
}

void thread_join(void)
{
    pthread_join(thread, NULL);
}

#endif
