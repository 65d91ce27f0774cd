/* One thread at a time, beside MATLAB's own. */
#ifndef THREAD_H
#define THREAD_H

/* Says whether it started. If so, it must be joined before the next. */
int thread_start(void (*work)(void));
/* Says whether it has ended, after waiting for less than a second. */
int thread_wait(int milliseconds);
void thread_join(void);

#endif
