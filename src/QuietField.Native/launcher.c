/* The standalone executable for x86-64 Linux. The loader gives it the widest libquietfield that the processor runs. */
#define _XOPEN_SOURCE 700
#include <stdlib.h>

#include "quietfield.h"

int main(int count, char **arguments)
{
    /* "live" starts this file again, whatever the name was that found it. */
    const char *self = realpath("/proc/self/exe", NULL);
    if (self == NULL) {
        self = arguments[0];
    }

    return qf_main((const char *const *)arguments + 1, count - 1, &self, 1);
}
