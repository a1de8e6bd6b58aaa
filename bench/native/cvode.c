/* The peer: the five models written by hand for CVODE.
 *
 *     cvode MODEL METHOD ABSOLUTE_PER_RELATIVE STOP STEPS TOLERANCE BUDGET
 *
 * prints the first output at the stop time (nan after a failure) and the CPU time of one run. */
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>

#include "timing.h"

enum { NEURONS = 100, CELLS = 1000 };

/* Only the servo has discrete state. */
static double volts, error_sum;

static int oscillator(double t, N_Vector state, N_Vector slope, void *data) {
    const double *x = N_VGetArrayPointer(state);
    double *dx = N_VGetArrayPointer(slope);
    dx[0] = x[1];
    dx[1] = (1.0 - x[0] * x[0]) * x[1] - x[0];
    return 0;
}

static int kinetics(double t, N_Vector state, N_Vector slope, void *data) {
    const double *x = N_VGetArrayPointer(state);
    double *dx = N_VGetArrayPointer(slope);
    double slow = 0.04 * x[0], back = 1e4 * x[1] * x[2], fast = 3e7 * x[1] * x[1];
    dx[0] = back - slow;
    dx[1] = slow - back - fast;
    dx[2] = fast;
    return 0;
}

/* The speed and the current. CVODE knows the time, so that needs no state. */
static int servo(double t, N_Vector state, N_Vector slope, void *data) {
    const double *x = N_VGetArrayPointer(state);
    double *dx = N_VGetArrayPointer(slope);
    dx[0] = (0.1 * x[1] - 0.01 * x[0]) / 0.01;
    dx[1] = (volts - x[1] - 0.1 * x[0]) / 0.05;
    return 0;
}

static int neurons(double t, N_Vector state, N_Vector slope, void *data) {
    const double *v = N_VGetArrayPointer(state);
    double *dv = N_VGetArrayPointer(slope);
    for (int i = 0; i < NEURONS; i++) dv[i] = 1.5 + 0.01 * i - v[i];
    return 0;
}

static int thresholds(double t, N_Vector state, double *g, void *data) {
    const double *v = N_VGetArrayPointer(state);
    for (int i = 0; i < NEURONS; i++) g[i] = v[i] - 1.0;
    return 0;
}

static int rod(double t, N_Vector state, N_Vector slope, void *data) {
    const double *u = N_VGetArrayPointer(state);
    double *du = N_VGetArrayPointer(slope);
    for (int i = 0; i < CELLS; i++) {
        double left = u[i > 0 ? i - 1 : 0], right = u[i < CELLS - 1 ? i + 1 : i];
        du[i] = 1e4 * (left - 2.0 * u[i] + right) + (double)i / CELLS - 0.1 * u[i] * u[i];
    }
    return 0;
}

static const struct Model {
    const char *name;
    CVRhsFn derivatives;
    int states;
    double first_start;
} models[] = {
    {"oscillator", oscillator, 2, 2.0}, {"kinetics", kinetics, 3, 1.0}, {"servo", servo, 2, 0.0},
    {"neurons", neurons, NEURONS, 0.0}, {"rod", rod, CELLS, 0.0},
};

static const struct Model *model;
static int adams, newton, steps;
static double stop, tolerance, absolute, result;

/* Reaches one communication point, through the events before it. */
static int advance(void *solver, N_Vector state, double target, long *ticks) {
    double *x = N_VGetArrayPointer(state), t;
    for (;;) {
        double tick = model->derivatives == servo ? 0.0005 + 0.001 * (double)*ticks : HUGE_VAL;
        if (tick < HUGE_VAL) CVodeSetStopTime(solver, tick);
        int status = CVode(solver, fmin(tick, target), state, &t, CV_NORMAL);
        if (status < 0) return 0;
        if (status == CV_ROOT_RETURN) {
            int fired[NEURONS];
            CVodeGetRootInfo(solver, fired);
            for (int i = 0; i < NEURONS; i++)
                if (fired[i] > 0) x[i] = 0.0;
        } else if (tick < target) {
            double error = 10.0 * sin(t) - x[0];
            error_sum += 0.001 * error;
            volts = 2.0 * error + 20.0 * error_sum;
            ++*ticks;
        } else {
            return 1;
        }
        CVodeReInit(solver, t, state);
    }
}

static void run(void) {
    SUNContext context;
    SUNMatrix matrix = NULL;
    SUNLinearSolver linear = NULL;
    SUNNonlinearSolver nonlinear = NULL;
    int n = model->states, banded = model->derivatives == rod, reached = 1;
    long ticks = 0;

    SUNContext_Create(0, &context);
    N_Vector state = N_VNew_Serial(n, context);
    N_VConst(0.0, state);
    N_VGetArrayPointer(state)[0] = model->first_start;
    volts = error_sum = 0.0;
    void *solver = CVodeCreate(adams ? CV_ADAMS : CV_BDF, context);
    CVodeInit(solver, model->derivatives, 0.0, state);
    CVodeSStolerances(solver, tolerance, absolute * tolerance);
    CVodeSetMaxNumSteps(solver, 2000);
    if (newton) {
        matrix = banded ? SUNBandMatrix(n, 1, 1, context) : SUNDenseMatrix(n, n, context);
        linear = banded ? SUNLinSol_Band(state, matrix, context) : SUNLinSol_Dense(state, matrix, context);
        CVodeSetLinearSolver(solver, linear, matrix);
    } else {
        nonlinear = SUNNonlinSol_FixedPoint(state, 0, context);
        CVodeSetNonlinearSolver(solver, nonlinear);
    }
    if (model->derivatives == neurons) CVodeRootInit(solver, NEURONS, thresholds);

    for (int step = 1; reached && step <= steps; step++) reached = advance(solver, state, stop * step / steps, &ticks);
    result = reached ? N_VGetArrayPointer(state)[0] : NAN;

    CVodeFree(&solver);
    SUNNonlinSolFree(nonlinear);
    SUNLinSolFree(linear);
    SUNMatDestroy(matrix);
    N_VDestroy(state);
    SUNContext_Free(&context);
}

int main(int count, char **words) {
    if (count != 8) return 2;
    for (size_t i = 0; i < sizeof models / sizeof *models; i++)
        if (strcmp(words[1], models[i].name) == 0) model = &models[i];
    if (!model) return 2;
    adams = strstr(words[2], "Adams") != NULL;
    newton = strstr(words[2], "Newton") != NULL;
    absolute = atof(words[3]);
    stop = atof(words[4]);
    steps = atoi(words[5]);
    tolerance = atof(words[6]);
    double seconds = least_time(run, atof(words[7]));
    printf("%.17g %g\n", result, seconds);
    return 0;
}
