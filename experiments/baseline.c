/* The yardstick of the benchmarks: the Biot-Savart sum as a plain scalar loop, threaded over the
 * points, with a Vatistas n = 2 core. It is the textbook formula, written with care but not tuned:
 * three square roots and three divisions a pair, and whatever belongs to a segment done once. */
#include <math.h>
#include <stdlib.h>

void biot_savart(long points, long filaments, long segments, const double *point,
                 const double *vertex, const double *circulation, const double *radius,
                 double *velocity) {
  const long count = filaments * segments;
  double(*segment)[8] = malloc(count * sizeof *segment);
  for (long j = 0; j < count; j++) {
    const double *a = vertex + 3 * (j + j / segments);
    double length_squared = 0;
    for (int c = 0; c < 6; c++) segment[j][c] = a[c];
    for (int c = 0; c < 3; c++) length_squared += (a[c + 3] - a[c]) * (a[c + 3] - a[c]);
    const double core = radius[j] * radius[j] * length_squared;
    segment[j][6] = core * core;
    segment[j][7] = circulation[j] / (4 * M_PI);
  }

#pragma omp parallel for schedule(static)
  for (long i = 0; i < points; i++) {
    const double x = point[3 * i], y = point[3 * i + 1], z = point[3 * i + 2];
    double u = 0, v = 0, w = 0;
    for (long j = 0; j < count; j++) {
      const double *s = segment[j];
      const double x1 = x - s[0], y1 = y - s[1], z1 = z - s[2];
      const double x2 = x - s[3], y2 = y - s[4], z2 = z - s[5];
      const double nx = y1 * z2 - z1 * y2, ny = z1 * x2 - x1 * z2, nz = x1 * y2 - y1 * x2;
      const double area = nx * nx + ny * ny + nz * nz;
      if (area == 0) continue; /* on the axis, or a segment of no length */
      const double r1 = sqrt(x1 * x1 + y1 * y1 + z1 * z1), r2 = sqrt(x2 * x2 + y2 * y2 + z2 * z2);
      const double lx = x1 - x2, ly = y1 - y2, lz = z1 - z2;
      const double along = (lx * x1 + ly * y1 + lz * z1) / r1 - (lx * x2 + ly * y2 + lz * z2) / r2;
      const double weight = s[7] * along / sqrt(area * area + s[6]);
      u += weight * nx, v += weight * ny, w += weight * nz;
    }
    velocity[3 * i] = u, velocity[3 * i + 1] = v, velocity[3 * i + 2] = w;
  }
  free(segment);
}
