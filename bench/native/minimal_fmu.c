/* The least that an FMU of the oscillator can be: it checks nothing, and a step is one of Euler's. */
#include <stdlib.h>

#include "fmi2.h"

typedef struct {
    double states[2], mu, time;
} Oscillator;

static void slopes(const Oscillator *self, double *derivatives) {
    double x = self->states[0], v = self->states[1];
    derivatives[0] = v;
    derivatives[1] = self->mu * (1.0 - x * x) * v - x;
}

void *fmi2Instantiate(const char *name, int interface, const char *guid, const char *resources,
                      const Callbacks *callbacks, int visible, int logging) {
    Oscillator *self = malloc(sizeof *self);
    if (self) *self = (Oscillator){{2.0, 0.0}, 1.0, 0.0};
    return self;
}

void fmi2FreeInstance(void *instance) { free(instance); }
int fmi2SetupExperiment(void *instance, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    return 0;
}
int fmi2EnterInitializationMode(void *instance) { return 0; }
int fmi2ExitInitializationMode(void *instance) { return 0; }
int fmi2EnterContinuousTimeMode(void *instance) { return 0; }
int fmi2Terminate(void *instance) { return 0; }

int fmi2NewDiscreteStates(void *instance, EventInfo *info) {
    *info = (EventInfo){0};
    return 0;
}

int fmi2GetReal(void *instance, const unsigned *references, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) values[i] = ((Oscillator *)instance)->states[references[i]];
    return 0;
}

int fmi2SetContinuousStates(void *instance, const double *states, size_t count) {
    Oscillator *self = instance;
    self->states[0] = states[0];
    self->states[1] = states[1];
    return 0;
}

int fmi2GetDerivatives(void *instance, double *derivatives, size_t count) {
    slopes(instance, derivatives);
    return 0;
}

int fmi2DoStep(void *instance, double time, double step, int no_rollback) {
    Oscillator *self = instance;
    double derivatives[2];
    slopes(self, derivatives);
    self->states[0] += step * derivatives[0];
    self->states[1] += step * derivatives[1];
    self->time = time + step;
    return 0;
}
