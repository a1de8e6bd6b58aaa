/* The clock of all the benchmark's programs. */
#include <time.h>

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The least CPU time of one call, over `budget` seconds. Short calls are timed in batches of about a millisecond. */
static double least_time(void (*call)(void), double budget) {
    double least = 1e300, spent = 0.0;
    long batch = 1;
    do {
        double start = cpu_seconds();
        for (long i = 0; i < batch; i++) call();
        double taken = cpu_seconds() - start;
        if (taken / (double)batch < least) least = taken / (double)batch;
        if (taken < 1e-3) batch *= 2;
        spent += taken;
    } while (spent < budget);
    return least;
}
