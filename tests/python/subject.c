/* A small FMU for the tests of fmi-host, as FMI 2.0 or 3.0 (-DFMI=2 or 3). It knows nothing of Zélus.
 *
 *   x' = u - k x, x(0) = 1, and x jumps back to 1 where it falls to 1/2;   y = x^2 + u;   ticks counts whole seconds.
 *
 * Co-Simulation follows the exact solution. Each `*_in` variable is echoed by an `*_out`. The environment variable FAULT
 * seeds one fault by name. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { TIME, X, DER_X, K, U, Y, TICKS, INT_IN, INT_OUT, BOOL_IN, BOOL_OUT, TEXT_IN, TEXT_OUT, STOP_AT, RESOURCE,
       Z, SIZE, ARRAY_IN, ARRAY_OUT, WIDE_IN, WIDE_OUT, SINGLE_IN, SINGLE_OUT, BYTES_IN, BYTES_OUT };
enum { OK, WARNING, DISCARD, ERROR };

typedef struct {
    double time, x, k, u, slope, stop_at, array[8];
    int ticks, integer, boolean;
    unsigned long long size, wide;
    float single;
    char text[64];
    unsigned char bytes[16];
    size_t byte_count;
} State;

#if FMI == 2
#include "fmi2Functions.h"
#define F(name) fmi2##name
#define STATE(before, after) fmi2##before##FMUstate##after
#define DESERIALIZE fmi2DeSerializeFMUstate
#define LENGTH
#define LOG(m, status, text) (m)->log((m)->environment, "subject", status, "test", text)
typedef fmi2CallbackLogger Logger;
#else
#include "fmi3Functions.h"
#define F(name) fmi3##name
#define STATE(before, after) fmi3##before##FMUState##after
#define DESERIALIZE fmi3DeserializeFMUState
#define LENGTH , size_t length
#define LOG(m, status, text) (m)->log((m)->environment, status, "test", text)
typedef fmi3LogMessageCallback Logger;
#endif

typedef struct {
    State *s, own;
    Logger log;
    void *environment, *update;
    int event_mode, early_return, resource;
} Model;

#define M ((Model *)c)
#define S (M->s)

static int fault(const char *name) {
    const char *chosen = getenv("FAULT");
    return chosen && !strcmp(chosen, name);
}

static const State START = {.x = 1, .k = 1, .stop_at = 1e9, .size = 3};

static Model *create(Logger log, void *environment, const char *resources) {
    static State shared;
    char path[4096];
    if (fault("refuses")) return NULL;
    Model *m = calloc(1, sizeof *m);
    m->s = fault("shared") ? &shared : &m->own;
    *m->s = START;
    if (fault("start")) m->s->k = 2;
    m->log = log;
    m->environment = environment;
    snprintf(path, sizeof path, "%snumber.txt", resources);
    FILE *file = fopen(path, "r");
    if (file && fscanf(file, "%d", &m->resource) == 1) fclose(file);
    if (fault("prints")) puts("noise"), fflush(stdout);
    return m;
}

/* The faults that strike in the middle of a run. */
static int misbehave(Model *m) {
    if (fault("slow")) usleep(2000);
    if (m->s->time < 0.5) return OK;
    if (fault("crash")) *(volatile int *)0 = 0;
    if (fault("exit")) exit(0);
    while (fault("hang")) pause();
    if (fault("error")) return LOG(m, ERROR, "the valve is stuck"), ERROR;
    return OK;
}

static void react(State *s) {
    if (s->x <= 0.5) s->x = 1;
    if (s->time >= s->ticks + 1 - 1e-12) s->ticks++;
}

/* Flows towards `end`, and says whether it has stopped at an event. */
static int flow(State *s, double end) {
    double rest = s->u / s->k, tick = s->ticks + 1;
    double fall = rest < 0.5 ? s->time + log((s->x - rest) / (0.5 - rest)) / s->k : INFINITY;
    double stop = fmin(end, fmin(fall, tick));
    s->x = stop == fall ? 0.5 : rest + (s->x - rest) * exp(-s->k * (stop - s->time));
    s->time = stop;
    return stop == fall || stop >= tick - 1e-12;
}

static double real(State *s, unsigned reference) {
    switch (reference) {
    case TIME: return s->time;
    case X: return s->x;
    case DER_X: return fault("nan") && s->time > 0.5 ? NAN : s->u - s->k * s->x;
    case K: return s->k;
    case U: return s->u;
    case Y: return s->x * s->x + s->u;
    case STOP_AT: return s->stop_at;
    default: return s->x - 0.5;
    }
}

static double partial(State *s, unsigned unknown, unsigned known) {
    if (known == U) return 1;
    return unknown == DER_X ? -s->k : (fault("derivative") ? 1 : 2) * s->x;
}

const char *F(GetVersion)(void) { return fault("version") ? "1.0" : FMI == 2 ? "2.0" : "3.0"; }
F(Status) F(SetDebugLogging)(void *c, F(Boolean) on, size_t n, const F(String) categories[]) { return OK; }
void F(FreeInstance)(void *c) { free(c); }
F(Status) F(ExitInitializationMode)(void *c) { return OK; }
F(Status) F(Terminate)(void *c) { return OK; }
F(Status) F(EnterEventMode)(void *c) { return OK; }
F(Status) F(EnterContinuousTimeMode)(void *c) { return OK; }
F(Status) F(SetTime)(void *c, double time) { return S->time = time, OK; }
F(Status) F(SetContinuousStates)(void *c, const double x[], size_t n) { return S->x = x[0], OK; }
F(Status) F(GetContinuousStates)(void *c, double x[], size_t n) { return x[0] = S->x, OK; }
F(Status) F(GetNominalsOfContinuousStates)(void *c, double x[], size_t n) { return x[0] = 1, OK; }
F(Status) F(GetEventIndicators)(void *c, double z[], size_t n) { return z[0] = real(S, Z), OK; }

F(Status) F(Reset)(void *c) {
    State before = *S;
    *S = START;
    if (fault("reset")) S->x = before.x;
    if (fault("reset parameter")) S->k = before.k;
    return OK;
}

F(Status) F(CompletedIntegratorStep)(void *c, F(Boolean) final, F(Boolean) *event, F(Boolean) *terminate) {
    *event = 0;
    *terminate = S->time >= S->stop_at;
    return misbehave(M);
}

F(Status) F(GetBoolean)(void *c, const unsigned r[], size_t n, F(Boolean) v[] LENGTH) {
    while (n--) v[n] = S->boolean;
    return OK;
}
F(Status) F(SetBoolean)(void *c, const unsigned r[], size_t n, const F(Boolean) v[] LENGTH) { return S->boolean = v[0], OK; }
F(Status) F(GetString)(void *c, const unsigned r[], size_t n, F(String) v[] LENGTH) {
    while (n--) v[n] = S->text;
    return OK;
}
F(Status) F(SetString)(void *c, const unsigned r[], size_t n, const F(String) v[] LENGTH) {
    return snprintf(S->text, sizeof S->text, "%s", v[0]), OK;
}

static int get_reals(Model *c, const unsigned r[], size_t n, double v[]) {
    for (size_t i = 0; i < n; i++) {
        if (r[i] != ARRAY_IN && r[i] != ARRAY_OUT) *v++ = real(S, r[i]);
        else for (size_t j = 0; j < S->size; j++) *v++ = S->array[j];
    }
    return OK;
}

static int set_reals(Model *c, const unsigned r[], size_t n, const double v[]) {
    for (size_t i = 0; i < n; i++) {
        if (r[i] == ARRAY_IN) for (size_t j = 0; j < S->size; j++) S->array[j] = *v++;
        else *(r[i] == X ? &S->x : r[i] == K ? &S->k : r[i] == U ? &S->u : &S->stop_at) = *v++;
    }
    return OK;
}

static int get_integers(Model *c, const unsigned r[], size_t n, int v[]) {
    while (n--) v[n] = r[n] == TICKS ? S->ticks : r[n] == RESOURCE ? M->resource : S->integer;
    return OK;
}

F(Status) STATE(Get, )(void *c, void **state) { return *state = memcpy(malloc(sizeof(State)), S, sizeof(State)), OK; }
F(Status) STATE(Free, )(void *c, void **state) { return free(*state), *state = NULL, OK; }
F(Status) STATE(Serialized, Size)(void *c, void *state, size_t *size) { return *size = sizeof(State), OK; }

F(Status) STATE(Set, )(void *c, void *state) {
    int ticks = S->ticks;
    *S = *(State *)state;
    if (fault("state")) S->ticks = ticks;
    return OK;
}

/* Only what the process that serialised knows. */
static double remembered_x = 1;

F(Status) STATE(Serialize, )(void *c, void *state, F(Byte) bytes[], size_t size) {
    remembered_x = ((State *)state)->x;
    return memcpy(bytes, state, size), OK;
}

F(Status) DESERIALIZE(void *c, const F(Byte) bytes[], size_t size, void **state) {
    if (size != sizeof(State)) return ERROR;
    State *s = *state = memcpy(malloc(size), bytes, size);
    if (fault("serialise")) s->x = 1;
    if (fault("process")) s->x = remembered_x;
    return OK;
}

static int directional(State *s, const unsigned unknowns[], size_t n, const unsigned knowns[], size_t m, const double seed[], double out[]) {
    for (size_t i = 0; i < n; i++) {
        out[i] = 0;
        for (size_t j = 0; j < m; j++) out[i] += partial(s, unknowns[i], knowns[j]) * seed[j];
    }
    return OK;
}

#if FMI == 2

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String uri, const fmi2CallbackFunctions *f,
                              fmi2Boolean visible, fmi2Boolean logging) {
    char path[4000], *end = path;
    for (uri += strlen("file://"); *uri; end++, uri++) {
        if (*uri == '%') sscanf(uri + 1, "%2hhx", (unsigned char *)end), uri += 2;
        else *end = *uri;
    }
    strcpy(end, "/");
    if (logging) {
        f->logger(f->componentEnvironment, name, OK, "test", "%s=%5.2f, %d%% of #r1# is ##%c", "pi", 3.14159, 50, '1');
        f->logger(NULL, name, WARNING, "test", "100%n is no format");
    }
    return create(f->logger, f->componentEnvironment, path);
}

fmi2Status fmi2SetupExperiment(void *c, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    return S->time = start, S->ticks = (int)floor(start), OK;
}
fmi2Status fmi2EnterInitializationMode(void *c) { return OK; }
fmi2Status fmi2GetReal(void *c, const unsigned r[], size_t n, double v[]) { return get_reals(c, r, n, v); }
fmi2Status fmi2SetReal(void *c, const unsigned r[], size_t n, const double v[]) { return set_reals(c, r, n, v); }
fmi2Status fmi2GetInteger(void *c, const unsigned r[], size_t n, int v[]) { return get_integers(c, r, n, v); }
fmi2Status fmi2SetInteger(void *c, const unsigned r[], size_t n, const int v[]) { return S->integer = v[0], OK; }
fmi2Status fmi2GetDerivatives(void *c, double dx[], size_t n) { return dx[0] = real(S, DER_X), OK; }
fmi2Status fmi2GetBooleanStatus(void *c, const fmi2StatusKind kind, int *value) { return *value = 1, OK; }
fmi2Status fmi2GetRealStatus(void *c, const fmi2StatusKind kind, double *value) { return *value = S->time, OK; }

fmi2Status fmi2SetRealInputDerivatives(void *c, const unsigned r[], size_t n, const int orders[], const double v[]) {
    return S->slope = v[0], OK;
}

fmi2Status fmi2GetDirectionalDerivative(void *c, const unsigned unknowns[], size_t n, const unsigned knowns[], size_t m,
                                        const double seed[], double out[]) {
    return directional(S, unknowns, n, knowns, m, seed, out);
}

fmi2Status fmi2NewDiscreteStates(void *c, fmi2EventInfo *info) {
    react(S);
    *info = (fmi2EventInfo){fault("loop"), 0, 0, 1, 1, fault("stale") ? 1 : S->ticks + 1};
    return OK;
}

fmi2Status fmi2DoStep(void *c, double time, double step, int final) {
    int status = misbehave(M);
    while (flow(S, fmin(time + step, S->stop_at))) react(S);
    S->u += S->slope * step;
    return S->time >= S->stop_at ? DISCARD : status;
}

#else

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources, bool visible, bool logging,
                                          void *environment, Logger log) {
    return create(log, environment, resources);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, bool visible, bool logging,
                                         bool event_mode, bool early_return, const unsigned required[], size_t n,
                                         void *environment, Logger log, fmi3IntermediateUpdateCallback update) {
    Model *m = create(log, environment, resources);
    if (m) m->event_mode = event_mode, m->early_return = early_return, m->update = (void *)update;
    if (logging) log(environment, OK, "test", "100%s of #1# is ##1");
    return m;
}

fmi3Status fmi3EnterInitializationMode(void *c, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) {
    return S->time = start, S->ticks = (int)floor(start), OK;
}
fmi3Status fmi3EnterStepMode(void *c) { return OK; }
fmi3Status fmi3EnterConfigurationMode(void *c) { return OK; }
fmi3Status fmi3ExitConfigurationMode(void *c) { return OK; }
fmi3Status fmi3GetNumberOfContinuousStates(void *c, size_t *n) { return *n = fault("count") ? 2 : 1, OK; }
fmi3Status fmi3GetNumberOfEventIndicators(void *c, size_t *n) { return *n = 1, OK; }
fmi3Status fmi3GetContinuousStateDerivatives(void *c, double dx[], size_t n) { return dx[0] = real(S, DER_X), OK; }
fmi3Status fmi3GetFloat64(void *c, const unsigned r[], size_t n, double v[] LENGTH) { return get_reals(c, r, n, v); }
fmi3Status fmi3SetFloat64(void *c, const unsigned r[], size_t n, const double v[] LENGTH) { return set_reals(c, r, n, v); }
fmi3Status fmi3GetInt32(void *c, const unsigned r[], size_t n, int v[] LENGTH) { return get_integers(c, r, n, v); }
fmi3Status fmi3SetInt32(void *c, const unsigned r[], size_t n, const int v[] LENGTH) { return S->integer = v[0], OK; }
fmi3Status fmi3GetFloat32(void *c, const unsigned r[], size_t n, float v[] LENGTH) { return v[0] = S->single, OK; }
fmi3Status fmi3SetFloat32(void *c, const unsigned r[], size_t n, const float v[] LENGTH) { return S->single = v[0], OK; }
fmi3Status fmi3GetUInt64(void *c, const unsigned r[], size_t n, uint64_t v[] LENGTH) { return v[0] = S->wide, OK; }

fmi3Status fmi3SetUInt64(void *c, const unsigned r[], size_t n, const uint64_t v[] LENGTH) {
    return *(r[0] == SIZE ? &S->size : &S->wide) = v[0], OK;
}

fmi3Status fmi3GetBinary(void *c, const unsigned r[], size_t n, size_t sizes[], fmi3Binary v[] LENGTH) {
    return sizes[0] = S->byte_count, v[0] = S->bytes, OK;
}

fmi3Status fmi3SetBinary(void *c, const unsigned r[], size_t n, const size_t sizes[], const fmi3Binary v[] LENGTH) {
    return memcpy(S->bytes, v[0], S->byte_count = sizes[0]), OK;
}

fmi3Status fmi3GetDirectionalDerivative(void *c, const unsigned unknowns[], size_t n, const unsigned knowns[], size_t m,
                                        const double seed[], size_t seeds, double out[] LENGTH) {
    return directional(S, unknowns, n, knowns, m, seed, out);
}

fmi3Status fmi3GetAdjointDerivative(void *c, const unsigned unknowns[], size_t n, const unsigned knowns[], size_t m,
                                    const double seed[], size_t seeds, double out[] LENGTH) {
    for (size_t j = 0; j < m; j++) {
        out[j] = fault("adjoint");
        for (size_t i = 0; i < n; i++) out[j] += partial(S, unknowns[i], knowns[j]) * seed[i];
    }
    return OK;
}

fmi3Status fmi3UpdateDiscreteStates(void *c, bool *again, bool *terminate, bool *nominals, bool *states, bool *defined, double *next) {
    react(S);
    *again = fault("loop"), *terminate = *nominals = false, *states = *defined = true, *next = S->ticks + 1;
    return OK;
}

fmi3Status fmi3DoStep(void *c, double time, double step, bool final, bool *event, bool *terminate, bool *early, double *reached) {
    int status = misbehave(M);
    double end = fmin(time + step, S->stop_at), ignored;
    if (M->update) {
        while (flow(S, time + step / 2)) react(S);
        ((fmi3IntermediateUpdateCallback)M->update)(M->environment, S->time, true, false, false, false, early, &ignored);
        ((fmi3IntermediateUpdateCallback)M->update)(M->environment, S->time, false, true, true, false, early, &ignored);
    }
    while ((*event = flow(S, end)) && !(M->event_mode && (M->early_return || S->time == end))) react(S);
    *terminate = S->time >= S->stop_at, *early = S->time < time + step, *reached = S->time;
    return status;
}

#endif
