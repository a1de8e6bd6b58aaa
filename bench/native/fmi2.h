/* The few functions of FMI 2.0 that the benchmark calls. */
#include <stddef.h>

enum { MODEL_EXCHANGE, CO_SIMULATION };

typedef struct {
    void (*log)(void *environment, const char *instance, int status, const char *category, const char *format, ...);
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*step_finished)(void *environment, int status);
    void *environment;
} Callbacks;

typedef struct {
    int again, terminate, nominals_changed, states_changed, has_next_time;
    double next_time;
} EventInfo;

void *fmi2Instantiate(const char *name, int interface, const char *guid, const char *resources,
                      const Callbacks *callbacks, int visible, int logging);
void fmi2FreeInstance(void *instance);
int fmi2SetupExperiment(void *instance, int has_tolerance, double tolerance, double start, int has_stop, double stop);
int fmi2EnterInitializationMode(void *instance);
int fmi2ExitInitializationMode(void *instance);
int fmi2Terminate(void *instance);
int fmi2GetReal(void *instance, const unsigned *references, size_t count, double *values);
int fmi2DoStep(void *instance, double time, double step, int no_rollback);
int fmi2NewDiscreteStates(void *instance, EventInfo *info);
int fmi2EnterContinuousTimeMode(void *instance);
int fmi2SetContinuousStates(void *instance, const double *states, size_t count);
int fmi2GetDerivatives(void *instance, double *derivatives, size_t count);
