/* Holds each function to an identity that it must meet, and to its errors. It prints what fails. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wigner.h"

#define CHECK(condition) ((condition) ? 0 : (printf("line %d: %s (%s)\n", __LINE__, #condition, wigner_error()), exit(1), 0))
#define FAILS(call, cause) CHECK((call) && strstr(wigner_error(), cause))
#define EACH(i) for (size_t i = 0; i < n; i++)

static wigner_diode *diode;
static size_t n;
static double *y, *v, *slope, *solved;

static double *state(void) { return calloc(n, sizeof(double)); }

static double distance(const double *a, const double *b) {
    double gap = 0, size = 0;
    EACH(i) gap += (a[i] - b[i]) * (a[i] - b[i]), size += b[i] * b[i];
    return sqrt(gap / size);
}

static void jacobian_is_the_derivative(void) {
    double *point = state(), *behind = state(), *ahead = state(), *product = state(), step = 1e-6;
    EACH(i) point[i] = y[i] - step * v[i];
    CHECK(!wigner_rhs(diode, 0, point, behind));
    EACH(i) point[i] = y[i] + step * v[i];
    CHECK(!wigner_rhs(diode, 0, point, ahead));
    EACH(i) ahead[i] = (ahead[i] - behind[i]) / (2 * step);
    CHECK(!wigner_jac_vec(diode, 0, y, v, product) && distance(product, ahead) < 1e-7);
    /* The output may be an input. */
    memcpy(point, v, n * sizeof *v);
    CHECK(!wigner_jac_vec(diode, 0, y, point, point) && !memcmp(point, product, n * sizeof *v));
}

static void parts_add_up_and_are_solved(void) {
    double *sum = state(), *term = state();
    CHECK(wigner_part_count(diode) == 3 && !strcmp(wigner_part_name(diode, 0), "axial drift"));
    for (size_t part = 0; part < 3; part++) {
        CHECK(!wigner_apply_part(diode, part, 0, y, y, term));
        EACH(i) sum[i] += term[i];
        CHECK(!wigner_source_of_part(diode, part, 0, y, term));
        EACH(i) sum[i] += term[i];
        CHECK(!wigner_solve_part(diode, part, 0, y, 0.7, v, solved) && distance(solved, v) > 1e-6);
        CHECK(!wigner_apply_part(diode, part, 0, y, solved, term));
        EACH(i) term[i] = solved[i] - 0.7 * term[i];
        CHECK(distance(term, v) < 1e-11);
    }
    CHECK(distance(sum, slope) < 1e-12);
}

static void *repeat_calls(void *name) {
    double *out = state();
    CHECK(!*wigner_error());
    for (int round = 0; round < 10; round++) {
        FAILS(wigner_initial(diode, name, out), name);
        CHECK(!wigner_rhs(diode, 0, y, out) && !memcmp(out, slope, n * sizeof *out));
        CHECK(!wigner_solve_part(diode, 2, 0, y, 0.7, v, out) && !memcmp(out, solved, n * sizeof *out));
        CHECK(strstr(wigner_error(), name));
    }
    return NULL;
}

static void threads_share_a_diode_and_no_message(void) {
    char *names[] = {"first", "second", "third"};
    pthread_t threads[3];
    for (int k = 0; k < 3; k++) CHECK(!pthread_create(&threads[k], NULL, repeat_calls, names[k]));
    for (int k = 0; k < 3; k++) CHECK(!pthread_join(threads[k], NULL));
}

static void faults_have_messages(void) {
    double number, *out = state();
    FAILS(!wigner_open(NULL, NULL), "`name_or_path` is a null pointer");
    FAILS(!wigner_open("recnie", NULL), "did you mean `recine`");
    FAILS(!wigner_open("hires", ""), "needs a device");
    FAILS(!wigner_open("mine.so", NULL), "needs a device");
    FAILS(!wigner_open("recine", "grid.nzz=4"), "grid.nzz");
    FAILS(!wigner_open("recine", "grid.nz=4000,grid.nkz=4000,grid.nr=200,grid.nkr=200"), "memory");
    FAILS(!wigner_open("\xff", NULL), "UTF-8");
    FAILS(!wigner_size(NULL), "`diode`");
    FAILS(wigner_shape(diode, NULL), "`shape`");
    FAILS(wigner_initial(diode, NULL, out), "`start`");
    FAILS(wigner_initial(diode, "centre", out), "did you mean `central`");
    FAILS(wigner_rhs(NULL, 0, y, out), "`diode`");
    FAILS(wigner_rhs(diode, 0, NULL, out), "`y`");
    FAILS(wigner_rhs(diode, 0, y, NULL), "`out`");
    FAILS(wigner_jac_vec(diode, 0, y, NULL, out), "`v`");
    FAILS(wigner_norm(diode, NULL, &number), "`y`");
    FAILS(wigner_current(diode, y, NULL), "`current_a_cm2`");
    FAILS(!wigner_part_name(diode, 3), "no part 3");
    FAILS(wigner_apply_part(diode, 4, 0, y, v, out), "no part 4");
    FAILS(wigner_solve_part(diode, 0, 0, y, NAN, v, out), "a must be finite");
    wigner_close(NULL);
}

int main(int argc, char **argv) {
    size_t shape[4];
    double scale;
    CHECK(argc == 3 && (diode = wigner_open(argv[1], argv[2])) && (n = wigner_size(diode)));
    CHECK(!wigner_shape(diode, shape) && shape[0] * shape[1] * shape[2] * shape[3] == n);
    y = state(), v = state(), slope = state(), solved = state();
    CHECK(!wigner_initial(diode, "central", y) && !wigner_scale(diode, &scale) && scale > 0);
    EACH(i) v[i] = scale * sin(1.7 * i);
    CHECK(!wigner_rhs(diode, 0, y, slope));

    jacobian_is_the_derivative();
    parts_add_up_and_are_solved();
    faults_have_messages();
    threads_share_a_diode_and_no_message();
    wigner_close(diode);
    return 0;
}
