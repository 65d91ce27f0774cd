/* Tests the C interface. Run it in an empty folder. */
#include "fixtures.h"

int main(void)
{
    CHECK(strcmp(qf_last_error(), "") == 0);
    test_controllers();
    test_algorithm();
    test_bad_handles();
    test_bad_input();
    test_threads();
    test_memory();
    printf("The C interface of %s passed its tests, with %d-bit vectors.\n", qf_version(), qf_vector_bits());
    return 0;
}
