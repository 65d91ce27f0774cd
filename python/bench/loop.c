/* Makes the benchmark's calls from native code. */
#include <stdint.h>

typedef int32_t (*process_function)(void *, const double *, const double *, double *, int32_t);

int32_t loop(process_function process, void *controller, const double *references, int32_t reference_count,
             const double *errors, int32_t microphones, double *drives, int32_t samples, int32_t calls)
{
    int32_t code = 0;
    for (int32_t call = 0; call < calls && code == 0; call++) {
        int32_t start = call * samples;
        code = process(controller, references + start * reference_count, errors + start * microphones, drives, samples);
    }
    return code;
}
