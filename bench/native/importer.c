/* Times the FMU that it is linked with.
 *
 *     importer GUID OUTPUT run STOP STEPS TOLERANCE BUDGET
 *
 * prints the output at the stop time (nan after a failure), the CPU time of one run, and the bytes of an instance.
 *
 *     importer GUID OUTPUT calls BUDGET
 *
 * prints, for a model of two states, the CPU times of fmi2GetDerivatives, of that after fmi2SetContinuousStates,
 * of an fmi2DoStep of a microsecond, and of that followed by fmi2GetReal. */
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2.h"
#include "timing.h"

/* Each timed function makes this many calls, so that calling it costs nothing to speak of. */
enum { CALLS = 100 };

static const char *guid;
static unsigned output;
static int steps, failed, weighing;
static double stop, tolerance, result, bytes;
static void *instance;
static long microseconds;

static void log_message(void *environment, const char *name, int status, const char *category, const char *text, ...) {
    fprintf(stderr, "%s\n", text);
}

static double heap_bytes(void) {
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

static void start(int interface) {
    static const Callbacks callbacks = {log_message, calloc, free, NULL, NULL};
    instance = fmi2Instantiate("bench", interface, guid, NULL, &callbacks, 0, 0);
    if (!instance) exit(1);
    failed |= fmi2SetupExperiment(instance, tolerance > 0.0, tolerance, 0.0, 0, 0.0);
    failed |= fmi2EnterInitializationMode(instance);
    failed |= fmi2ExitInitializationMode(instance);
}

static void run(void) {
    double before = weighing ? heap_bytes() : 0.0;
    start(CO_SIMULATION);
    for (int step = 0; !failed && step < steps; step++) {
        failed |= fmi2DoStep(instance, stop * step / steps, stop / steps, 1);
        failed |= fmi2GetReal(instance, &output, 1, &result);
    }
    if (weighing) bytes = heap_bytes() - before;
    fmi2Terminate(instance);
    fmi2FreeInstance(instance);
}

static void get_derivatives(void) {
    double derivatives[2];
    for (int i = 0; i < CALLS; i++) failed |= fmi2GetDerivatives(instance, derivatives, 2);
}

static void set_and_get_derivatives(void) {
    static const double states[2][2] = {{1.0, 0.5}, {0.5, 1.0}};
    double derivatives[2];
    for (int i = 0; i < CALLS; i++) {
        failed |= fmi2SetContinuousStates(instance, states[i % 2], 2);
        failed |= fmi2GetDerivatives(instance, derivatives, 2);
    }
}

static void do_step(void) {
    for (int i = 0; i < CALLS; i++) failed |= fmi2DoStep(instance, 1e-6 * (double)microseconds++, 1e-6, 1);
}

static void do_step_and_get(void) {
    for (int i = 0; i < CALLS; i++) {
        failed |= fmi2DoStep(instance, 1e-6 * (double)microseconds++, 1e-6, 1);
        failed |= fmi2GetReal(instance, &output, 1, &result);
    }
}

static void time_calls(double budget) {
    EventInfo info;
    start(MODEL_EXCHANGE);
    do failed |= fmi2NewDiscreteStates(instance, &info);
    while (!failed && info.again);
    failed |= fmi2EnterContinuousTimeMode(instance);
    printf("%g ", least_time(get_derivatives, budget) / CALLS);
    printf("%g ", least_time(set_and_get_derivatives, budget) / CALLS);
    fmi2FreeInstance(instance);
    start(CO_SIMULATION);
    printf("%g ", least_time(do_step, budget) / CALLS);
    printf("%g\n", least_time(do_step_and_get, budget) / CALLS);
    fmi2FreeInstance(instance);
}

int main(int count, char **words) {
    if (count < 5) return 2;
    guid = words[1];
    output = (unsigned)atol(words[2]);
    if (strcmp(words[3], "calls") == 0) {
        time_calls(atof(words[4]));
        return failed != 0;
    }
    if (count != 8) return 2;
    stop = atof(words[4]);
    steps = atoi(words[5]);
    tolerance = atof(words[6]);
    weighing = 1;
    run();
    weighing = 0;
    double seconds = least_time(run, atof(words[7]));
    printf("%.17g %g %g\n", failed ? NAN : result, seconds, bytes);
    return 0;
}
