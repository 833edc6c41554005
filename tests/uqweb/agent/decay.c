/* An FMI 2.0 co-simulation of g' = -s g, with g(0) = r. A negative s makes a step fail. */
#include <math.h>
#include <stdlib.h>

enum { R, S, G, OK = 0, ERROR = 3 };

void *fmi2Instantiate() { double *x = calloc(3, sizeof(double)); x[R] = x[S] = 1; return x; }
void fmi2FreeInstance(double *x) { free(x); }
int fmi2ExitInitializationMode(double *x) { x[G] = x[R]; return OK; }
int fmi2DoStep(double *x, double time, double step) { x[G] *= exp(-x[S] * step); return x[S] < 0 ? ERROR : OK; }
int fmi2GetReal(double *x, unsigned *at, size_t n, double *values) { while (n--) values[n] = x[at[n]]; return OK; }
int fmi2SetReal(double *x, unsigned *at, size_t n, double *values) { while (n--) x[at[n]] = values[n]; return OK; }
const char *fmi2GetTypesPlatform() { return "default"; }
const char *fmi2GetVersion() { return "2.0"; }

#define IDLE(name) int fmi2##name() { return OK; }
IDLE(SetDebugLogging) IDLE(SetupExperiment) IDLE(EnterInitializationMode) IDLE(Terminate) IDLE(Reset)
IDLE(GetInteger) IDLE(GetBoolean) IDLE(GetString) IDLE(SetInteger) IDLE(SetBoolean) IDLE(SetString)
IDLE(GetFMUstate) IDLE(SetFMUstate) IDLE(FreeFMUstate) IDLE(SerializedFMUstateSize) IDLE(SerializeFMUstate)
IDLE(DeSerializeFMUstate) IDLE(GetDirectionalDerivative) IDLE(SetRealInputDerivatives) IDLE(GetRealOutputDerivatives)
IDLE(CancelStep) IDLE(GetStatus) IDLE(GetRealStatus) IDLE(GetIntegerStatus) IDLE(GetBooleanStatus) IDLE(GetStringStatus)
