/* Fisher's equation u_t = u_xx + u(1 - u) on [-20, 40], by central differences, with no flux through the ends.
 *
 *     cc -O2 -shared -fPIC front.c -o libfront.so
 *     wigner compare front.toml
 */
static const double LENGTH = 60;

void slope(double t, const double *u, double *out, int n) {
    (void)t;
    double dx = LENGTH / n;
    for (int i = 0; i < n; i++) {
        double left = u[i > 0 ? i - 1 : i], right = u[i < n - 1 ? i + 1 : i];
        out[i] = (left - 2 * u[i] + right) / (dx * dx) + u[i] * (1 - u[i]);
    }
}
