/* Calls an FMU from C, for what Python is too slow or too noisy for. It is linked with the FMU's library, and built
   with -DVERSION=2 or 3, -DTOKEN, and the value references -DU, -DN, -DTOTAL and -DTEXT.

   fmi_driver ticks STEP JITTER    runs a million ticks of period 0.1, and checks the count at each step
   fmi_driver memory               makes each kind of call, on several threads, for valgrind */
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define OK(call) CHECK((call) == 0)

#if VERSION == 2
#include <fmi2Functions.h>
#define FMI(name) fmi2##name
#define STATE(verb) fmi2##verb##FMUstate
#define SET_REAL(...) fmi2SetReal(__VA_ARGS__)
#define GET_REAL(...) fmi2GetReal(__VA_ARGS__)
#define GET_INTEGER(...) fmi2GetInteger(__VA_ARGS__)
#define GET_STRING(...) fmi2GetString(__VA_ARGS__)
#define fmi2DeserializeFMUstate fmi2DeSerializeFMUstate
#define STATE_SIZE fmi2SerializedFMUstateSize
#define GET_DERIVATIVES fmi2GetDerivatives
typedef int Integer;

static void logger(void *environment, const char *name, fmi2Status status, const char *category, const char *text, ...) {
    CHECK(!environment && strlen(name) && status <= fmi2Error && strlen(category) && strlen(text));
}

static void *start(int steps) {
    fmi2CallbackFunctions callbacks = {logger, NULL, NULL, NULL, NULL};
    void *c = fmi2Instantiate("it", steps ? fmi2CoSimulation : fmi2ModelExchange, TOKEN, NULL, &callbacks, 0, 0);
    OK(fmi2SetupExperiment(c, 0, 0, 0, 0, 0));
    OK(fmi2EnterInitializationMode(c));
    OK(fmi2ExitInitializationMode(c));
    return c;
}

static int do_step(void *c, double time, double step) { return fmi2DoStep(c, time, step, 1); }

static int update(void *c) {
    fmi2EventInfo info;
    return fmi2NewDiscreteStates(c, &info);
}

static int derivative(void *c, unsigned unknown, unsigned known, double seed, double *result) {
    return fmi2GetDirectionalDerivative(c, &unknown, 1, &known, 1, &seed, result);
}
#else
#include <fmi3Functions.h>
#define FMI(name) fmi3##name
#define STATE(verb) fmi3##verb##FMUState
#define SET_REAL(...) fmi3SetFloat64(__VA_ARGS__, 1)
#define GET_REAL(...) fmi3GetFloat64(__VA_ARGS__, 1)
#define GET_INTEGER(...) fmi3GetInt64(__VA_ARGS__, 1)
#define GET_STRING(...) fmi3GetString(__VA_ARGS__, 1)
#define STATE_SIZE fmi3SerializedFMUStateSize
#define GET_DERIVATIVES fmi3GetContinuousStateDerivatives
typedef int64_t Integer;

static void logger(void *environment, fmi3Status status, const char *category, const char *text) {
    CHECK(!environment && status <= fmi3Error && strlen(category) && strlen(text));
}

static void *start(int steps) {
    void *c = steps ? fmi3InstantiateCoSimulation("it", TOKEN, NULL, 0, 0, 0, 0, NULL, 0, NULL, logger, NULL)
                    : fmi3InstantiateModelExchange("it", TOKEN, NULL, 0, 0, NULL, logger);
    OK(fmi3EnterInitializationMode(c, 0, 0, 0, 0, 0));
    OK(fmi3ExitInitializationMode(c));
    return c;
}

static int do_step(void *c, double time, double step) {
    bool flag;
    return fmi3DoStep(c, time, step, 1, &flag, &flag, &flag, &time);
}

static int update(void *c) {
    bool flag;
    double time;
    return fmi3UpdateDiscreteStates(c, &flag, &flag, &flag, &flag, &flag, &time);
}

static int derivative(void *c, unsigned unknown, unsigned known, double seed, double *result) {
    return fmi3GetAdjointDerivative(c, &unknown, 1, &known, 1, &seed, 1, result, 1);
}
#endif

static const unsigned u = U, n = N, total = TOTAL, text = TEXT;

/* The importer adds up its steps, and so drifts. Its input is the number of the step, in hundredths of a second.
   The model counts its ticks from time 0, and sums what it has read. */
static void ticks(int hundredths, double jitter) {
    void *c = start(1);
    double time = 0, sum = 0, got;
    Integer count, expected = 1;
    for (int64_t k = 0; expected < 1000000; k += hundredths) {
        double value = k, step = hundredths * 0.01 * (1 + jitter * sin(k));
        OK(SET_REAL(c, &u, 1, &value));
        OK(do_step(c, time, step));
        time += step;
        for (; 10 * (int64_t)expected < k + hundredths; expected++) sum += value;
        OK(GET_INTEGER(c, &n, 1, &count));
        OK(GET_REAL(c, &total, 1, &got));
        CHECK(count == expected && got == sum);
    }
    FMI(FreeInstance)(c);
}

static void *every_call(void *steps) {
    void *c = start(steps != NULL), *state = NULL, *copy = NULL;
    double value = 1, x[2];
    const char *string;
    size_t size;
    OK(FMI(SetDebugLogging)(c, 1, 0, NULL));
    if (!steps) OK(update(c) + FMI(EnterContinuousTimeMode)(c));
    for (int k = 0; k < 20; k++) {
        OK(SET_REAL(c, &u, 1, &value));
        OK(GET_REAL(c, &total, 1, &value));
        OK(STATE(Get)(c, &state));
        if (steps) {
            OK(do_step(c, 0.1 * k, 0.1));
        } else {
            OK(FMI(GetContinuousStates)(c, x, 1) + GET_DERIVATIVES(c, x + 1, 1));
            x[0] += 0.1 * x[1];
            OK(FMI(SetTime)(c, 0.1 * (k + 1)) + FMI(SetContinuousStates)(c, x, 1) + FMI(GetEventIndicators)(c, x, 1));
            OK(FMI(EnterEventMode)(c) + update(c) + FMI(EnterContinuousTimeMode)(c));
        }
    }
    OK(GET_STRING(c, &text, 1, &string));
    CHECK(atoi(string) >= 20);
    OK(derivative(c, total, u, 1, &value));
    OK(STATE_SIZE(c, state, &size));
    void *bytes = malloc(size);
    OK(STATE(Serialize)(c, state, bytes, size));
    CHECK(STATE(Deserialize)(c, bytes, size - 1, &copy) == FMI(Error));
    OK(STATE(Deserialize)(c, bytes, size, &copy));
    OK(STATE(Set)(c, copy));
    CHECK(SET_REAL(c, &total, 1, &value) == FMI(Error));
    OK(STATE(Free)(c, &state) + STATE(Free)(c, &copy) + FMI(Terminate)(c) + FMI(Reset)(c));
    free(bytes);
    FMI(FreeInstance)(c);
    return NULL;
}

int main(int count, char **arguments) {
    if (count == 4) {
        ticks((int)round(100 * atof(arguments[2])), atof(arguments[3]));
        return 0;
    }
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) OK(pthread_create(&threads[i], NULL, every_call, i % 2 ? threads : NULL));
    for (int i = 0; i < 4; i++) OK(pthread_join(threads[i], NULL));
    return 0;
}
