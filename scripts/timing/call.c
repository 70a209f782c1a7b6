/* Prints the median time in seconds of wigner_rhs on 16 shells. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "wigner.h"

enum { CALLS = 101 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int by_size(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

int main(void) {
    wigner_diode *diode = wigner_open("recine-16", NULL);
    if (!diode) return fprintf(stderr, "%s\n", wigner_error()), 1;
    double *y = malloc(wigner_size(diode) * sizeof *y), *slope = malloc(wigner_size(diode) * sizeof *y), times[CALLS];
    int status = wigner_initial(diode, "central", y);
    for (int call = 0; call < CALLS && !status; call++) {
        double start = now();
        status = wigner_rhs(diode, 0, y, slope);
        times[call] = now() - start;
    }
    if (status) return fprintf(stderr, "%s\n", wigner_error()), 1;
    qsort(times, CALLS, sizeof *times, by_size);
    printf("%e\n", times[CALLS / 2]);
    return 0;
}
