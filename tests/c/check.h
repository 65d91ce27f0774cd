/* Assertions for the tests of the C interface. The first that fails ends the program. */
#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "quietfield.h"

#define COUNT(array) ((int32_t)(sizeof(array) / sizeof *(array)))
#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == QF_OK)
/* The call gives a code, and a message of its own that holds some words. */
#define FAILS(call, code, words) check(has_failed((forget_error(), call), code, words), #call, __FILE__, __LINE__)

static inline void check(int holds, const char *text, const char *file, int line)
{
    if (!holds) {
        fprintf(stderr, "%s:%d: %s\nThe last error: %s\n", file, line, text, qf_last_error());
        exit(1);
    }
}

#define STALE_WORD "stale"

/* Leaves a known message, so that a failure which sets none is noticed. */
static inline void forget_error(void)
{
    qf_narrowband unused;
    qf_narrowband_create(&(qf_options){.json = "{\"" STALE_WORD "\": 1}"}, &unused);
    CHECK(strstr(qf_last_error(), STALE_WORD) != NULL);
}

static inline int has_failed(int32_t actual, int32_t expected, const char *words)
{
    if (actual != expected) {
        fprintf(stderr, "The code is %d, not %d.\n", actual, expected);
    }
    const char *message = qf_last_error();
    return actual == expected && *message && strstr(message, words) && !strstr(message, STALE_WORD);
}

#endif
