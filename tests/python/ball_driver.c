/* Loads an FMI 2.0 library on Linux or Windows, and prints one of its reals every 0.1 s up to 2 s.
   Arguments: the library, its GUID, the value reference. */

#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#include <windows.h>
#define open_library(path) LoadLibraryA(path)
#define FUNCTION(name) ((name##TYPE *)(void *)GetProcAddress(library, #name))
#else
#include <dlfcn.h>
#define open_library(path) dlopen(path, RTLD_NOW)
#define FUNCTION(name) ((name##TYPE *)dlsym(library, #name))
#endif

static void log_message(void *environment, fmi2String instance, fmi2Status status, fmi2String category,
                        fmi2String message, ...) {
    fprintf(stderr, "%s\n", message);
}

int main(int count, char **arguments) {
    void *library = count == 4 ? open_library(arguments[1]) : NULL;
    if (!library) return 1;
    fmi2CallbackFunctions callbacks = {log_message, calloc, free, NULL, NULL};
    fmi2ValueReference reference = atoi(arguments[3]);
    fmi2Component ball = FUNCTION(fmi2Instantiate)("ball", fmi2CoSimulation, arguments[2], NULL, &callbacks, 0, 0);
    if (!ball || FUNCTION(fmi2SetupExperiment)(ball, 0, 0, 0, 0, 0) || FUNCTION(fmi2EnterInitializationMode)(ball) ||
        FUNCTION(fmi2ExitInitializationMode)(ball))
        return 2;
    for (int step = 0; step < 20; step++) {
        double value;
        if (FUNCTION(fmi2DoStep)(ball, 0.1 * step, 0.1, 1) || FUNCTION(fmi2GetReal)(ball, &reference, 1, &value)) return 3;
        printf("%.17g\n", value);
    }
    FUNCTION(fmi2FreeInstance)(ball);
    return 0;
}
