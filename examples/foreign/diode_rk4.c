/* Integrates the diode with the classical Runge-Kutta method, and prints its current at the end.
 *
 *     cargo build --release -p wigner-c
 *     cc -O2 -Icapi examples/foreign/diode_rk4.c -Ltarget/release -lwigner -Wl,-rpath,target/release -o diode_rk4
 *     ./diode_rk4 recine run.t_end_fs=10 0.125 final.bin
 *
 * `wigner run recine --set run.t_end_fs=10 --method rk4 --dt 0.125 --initial central` takes the same steps.
 */
#include <stdio.h>
#include <stdlib.h>

#include "wigner.h"

static void require(int holds, const char *cause) {
    if (!holds) {
        fprintf(stderr, "error: %s\n", cause ? cause : wigner_error());
        exit(1);
    }
}

/* One step from t to t + h. `work` has room for three states. */
static void step(const wigner_diode *diode, double t, double h, double *y, double *work) {
    static const double nodes[] = {0, 0.5, 0.5, 1}, weights[] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    size_t n = wigner_size(diode);
    double *stage = work, *slope = work + n, *mean = work + 2 * n;
    for (size_t i = 0; i < n; i++) slope[i] = mean[i] = 0;
    for (int s = 0; s < 4; s++) {
        for (size_t i = 0; i < n; i++) stage[i] = y[i] + nodes[s] * h * slope[i];
        require(wigner_rhs(diode, t + nodes[s] * h, stage, slope) == 0, NULL);
        for (size_t i = 0; i < n; i++) mean[i] += weights[s] * slope[i];
    }
    for (size_t i = 0; i < n; i++) y[i] += h * mean[i];
}

int main(int argc, char **argv) {
    require(argc >= 4 && atof(argv[3]) > 0, "give CASE, OVERRIDES, a step in fs, and perhaps a file for the state");
    wigner_diode *diode = wigner_open(argv[1], argv[2]);
    require(diode != NULL, NULL);
    size_t n = wigner_size(diode);
    double *y = malloc(4 * n * sizeof *y), h = atof(argv[3]), t_end, current;
    require(y != NULL, "out of memory");
    require(wigner_initial(diode, "central", y) == 0 && wigner_end_time(diode, &t_end) == 0, NULL);

    for (long k = 0; k * h < t_end; k++) step(diode, k * h, (k + 1) * h > t_end ? t_end - k * h : h, y, y + n);

    require(wigner_current(diode, y, &current) == 0, NULL);
    printf("%.15e A/cm^2\n", current);
    if (argc > 4) {
        FILE *file = fopen(argv[4], "wb");
        require(file && fwrite(y, sizeof *y, n, file) == n && fclose(file) == 0, "cannot write the state");
    }
    free(y);
    wigner_close(diode);
    return 0;
}
