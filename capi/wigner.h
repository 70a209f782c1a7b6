/* The Wigner-Poisson equation of a resonant tunnelling diode, df/dt = F(t, f), with time in fs.
 *
 * A state is an array of wigner_size() doubles in C order, of the shape (nr, nz, nkr, nkz). An output may be one of
 * the inputs. A function that returns an int gives 0 on success, and otherwise leaves a message for wigner_error().
 *
 * Any number of threads may call the functions on one diode at once, until it is closed. A call on a large diode uses
 * every core, or as many threads as the environment variable RAYON_NUM_THREADS says.
 */
#ifndef WIGNER_H
#define WIGNER_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct wigner_diode wigner_diode;

/* A built-in case or a case file, or NULL on failure. `overrides` is as for --set, such as "grid.nr=8,grid.nkr=8", or
 * NULL. */
wigner_diode *wigner_open(const char *name_or_path, const char *overrides);
/* Frees a diode. NULL is ignored. */
void wigner_close(wigner_diode *diode);
/* The message of this thread's last failure, or "" if there was none. It lasts until the thread's next failure. */
const char *wigner_error(void);

/* The number of values in a state, or 0 on failure. */
size_t wigner_size(const wigner_diode *diode);
/* Writes nr, nz, nkr and nkz. */
int wigner_shape(const wigner_diode *diode, size_t *shape);
/* The case's end time in fs. */
int wigner_end_time(const wigner_diode *diode, double *t_end_fs);
/* The size of a typical value. The built-in methods take this times the relative tolerance as the absolute one. */
int wigner_scale(const wigner_diode *diode, double *scale);

/* Writes the start "zero", "fermi", "pseudo-fermi" or "central". */
int wigner_initial(const wigner_diode *diode, const char *start, double *y);
/* out = F(t, y) */
int wigner_rhs(const wigner_diode *diode, double t, const double *y, double *out);
/* out = J v, where J is the exact Jacobian at (t, y) */
int wigner_jac_vec(const wigner_diode *diode, double t, const double *y, const double *v, double *out);

/* The phase-space norm, in which a race measures errors. */
int wigner_norm(const wigner_diode *diode, const double *y, double *norm);
/* The terminal current density in A/cm^2. */
int wigner_current(const wigner_diode *diode, const double *y, double *current_a_cm2);

/* F(t, y) is the sum over the parts of A y + b, where each A and b is taken at (t, y). Part 0 is the stiff one. */

/* The number of parts, or 0 on failure. */
size_t wigner_part_count(const wigner_diode *diode);
/* A part's name, which lasts as long as the diode, or NULL on failure. */
const char *wigner_part_name(const wigner_diode *diode, size_t part);
/* out = A x */
int wigner_apply_part(const wigner_diode *diode, size_t part, double t, const double *y, const double *x, double *out);
/* out = b */
int wigner_source_of_part(const wigner_diode *diode, size_t part, double t, const double *y, double *out);
/* Solves (I - a A) out = x, for a >= 0. */
int wigner_solve_part(const wigner_diode *diode, size_t part, double t, const double *y, double a, const double *x,
                      double *out);

#ifdef __cplusplus
}
#endif

#endif
